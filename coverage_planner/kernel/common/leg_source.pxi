# How `_kernel` asks `_routing` for the length of a leg, without the GIL.

cdef struct LegSource:
    void* finder
    double (*length)(void* finder, const double* a, const double* b) nogil
