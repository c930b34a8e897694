"""The result of `verify`."""

from dataclasses import dataclass, field

from feyn2stoch.amplitudes.rules import Rules


@dataclass(frozen=True)
class Check:
    """`failure` names the offending diagram. `note` says where the check stopped short, and why."""

    name: str
    claim: str = field(repr=False)
    cases: int
    failure: str | None = None
    note: str | None = None

    @property
    def passed(self) -> bool:
        return self.failure is None


@dataclass(frozen=True)
class Verification:
    checks: tuple[Check, ...]
    description: str = field(default="", repr=False)
    _rules: Rules | None = field(default=None, repr=False, compare=False)

    @property
    def passed(self) -> bool:
        return all(check.passed for check in self.checks)


def rules_checked(verification: Verification) -> Rules | None:
    return verification._rules  # noqa: SLF001
