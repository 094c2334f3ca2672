"""The mathematics, in NumPy alone.

Amounts are cumulative, with shape (triangles, origins, ages) and NaN where unobserved. A *step* leads from
one age to the next. The step after a triangle's last age is its tail, so a fit has as many steps as ages.

Callers run under ``np.errstate(all="ignore")``: a NaN is a result here, and a higher layer gives its reason.
Arrays are fastest in Fortran order, where NumPy's inner loop runs over the triangles.
"""
