"""The numerical methods. Kernels trust their arguments and reach A only through an operand."""
