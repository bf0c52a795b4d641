"""The CLBF: mesh, assembly, solver, the cached field, contours and certificate."""
