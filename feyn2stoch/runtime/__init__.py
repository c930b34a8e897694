"""What every layer needs: errors, limits, progress and parallel work."""
