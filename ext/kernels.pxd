cdef extern from "kernels.h" nogil:
    enum:
        RT_PAD

    ctypedef struct rt_resampler:
        const float *taps
        int length, phases, up, down, phase, start

    ctypedef struct rt_kernels:
        const char *name
        int (*resample)(rt_resampler *, const float *, int, float *, int) noexcept nogil
        float (*dot)(const float *, const float *, int) noexcept nogil
        void (*band_sums)(const float *, const float *, const int *, int, int, float *) noexcept nogil
        void (*multiply)(const float *, const float *, int, float *) noexcept nogil
        void (*power)(const float *, int, float *) noexcept nogil
        void (*log1p_scaled)(const float *, float, int, float *) noexcept nogil
        void (*exp_shifted)(const float *, float, int, float *) noexcept nogil
        void (*matmul12)(const float *, int, const float *, int, const float *, int, float *, int) noexcept nogil
        void (*mix_pair)(const float *, const float *, int, int, int, float *) noexcept nogil
        void (*lstm_cell)(const float *, int, float *, float *) noexcept nogil

    rt_kernels rt
    void rt_select()
