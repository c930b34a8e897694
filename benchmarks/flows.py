"""The flows of typed actions beside that of O(3), at the same precision and on one core."""

import time

from timing import header, once, ours, row

from feyn2stoch.calculator.critical.statics.typed_actions import critical_part
from feyn2stoch.choices.theories import theory_as_written
from feyn2stoch.runtime.options import Given

THEORIES = {
    "O(3)": "--epsilon --components 3",
    "cubic, N = 3": '--fields "phi[3]" --action "u*sum(phi[i]^2)^2 + v*sum(phi[i]^4)"',
    "biconical": '--fields "a,b[2]" --action "u*a^4 + v*sum(b[i]^2)^2 + w*a^2*sum(b[i]^2)"',
}

_SQUARE = "u*sum(t[a,b,c]^2)^2"
_TETRAHEDRON = "h*sum(t[a,b,c]*t[a,d,e]*t[f,b,e]*t[f,d,c])"
_PILLOWS = [
    "sum(t[a,b,c]*t[a,b,d]*t[e,f,c]*t[e,f,d])",
    "sum(t[a,b,c]*t[a,d,c]*t[e,b,f]*t[e,d,f])",
    "sum(t[a,b,c]*t[d,b,c]*t[a,e,f]*t[d,e,f])",
]
INDEXED = {
    "O(N)": ("s[100]", "u*sum(s[i]^2)^2"),
    "cubic": ("s[100]", "u*sum(s[i]^2)^2 + v*sum(s[i]^4)"),
    "biconical": ("a[100],b[2]", "u*sum(a[i]^2)^2 + v*sum(b[i]^2)^2 + w*sum(a[i]^2*b[j]^2)"),
    "MN": ("s[100,3]", "u*sum(s[i,a]^2)^2 + v*sum(s[i,a]^2*s[i,b]^2)"),
    "O(M)×O(N)": ("s[100,3]", "u*sum(s[i,a]^2)^2 + v*sum(s[i,a]*s[i,b]*s[j,a]*s[j,b])"),
    "O(N)³": ("t[100,100,100]", f"{_SQUARE} + {_TETRAHEDRON} + p*({' + '.join(_PILLOWS)})"),
}


def seconds_for_weights(fields: str, action: str) -> float:
    typed = critical_part(
        theory_as_written(Given({"fields": fields, "action": action}), None, None)
    )
    start = time.perf_counter()
    typed.weights({2: 6, 4: 6})
    return time.perf_counter() - start


if __name__ == "__main__":
    header("five loops", "time", "÷ O(3)")
    seconds = {}
    for name, options in THEORIES.items():
        seconds[name] = once(ours(f"exponents --loops 5 {options}")).seconds
        row(name, f"{seconds[name]:.0f} s", f"{seconds[name] / seconds['O(3)']:.2f}")

    header("weights of six loops", "time", "÷ O(N)")
    for name, theory in INDEXED.items():
        seconds[name] = seconds_for_weights(*theory)
        row(name, f"{seconds[name]:.1f} s", f"{seconds[name] / seconds['O(N)']:.1f}")
