"""The original RSVDPACK's routines. Their .m shims are in matlab/classic/."""
