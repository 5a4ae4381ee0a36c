"""The certificate format and its checker, in exact arithmetic."""
