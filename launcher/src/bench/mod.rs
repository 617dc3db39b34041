//! Speed on this machine, beside its limits.
