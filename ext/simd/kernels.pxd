cdef extern from "kernels.h" nogil:
    enum:
        RT_PAD

    ctypedef struct rt_resampler:
        const float *taps
        int length, phases, up, down, phase, start

    ctypedef struct rt_fft:
        const float *window
        const float *twiddles
        float *work
        int size, bins

    ctypedef struct rt_matrix:
        const short *values
        const float *steps
        const float *bias
        int rows, columns

    ctypedef struct rt_product:
        const short *a
        int rows
        float step
        const rt_matrix *b
        int relu
        float *out

    ctypedef struct rt_kernels:
        const char *name
        int (*resample)(rt_resampler *, const float *, int, float *, int) noexcept nogil
        float (*dot)(const float *, const float *, int) noexcept nogil
        void (*band_sums)(const float *, const float *, const int *, const int *, int, float *) noexcept nogil
        void (*from_int16)(const short *, int, float *) noexcept nogil
        void (*mix_stereo)(const float *, float, float, int, float *) noexcept nogil
        void (*mix_int16)(const short *, float, float, int, float *) noexcept nogil
        void (*power_spectrum)(const rt_fft *, const float *, float *) noexcept nogil
        void (*log1p_scaled)(const float *, float, int, float *) noexcept nogil
        void (*exp_shifted)(const float *, float, int, float *) noexcept nogil
        float (*quantise)(const float *, int, short *) noexcept nogil
        void (*multiply)(const rt_product *) noexcept nogil
        void (*transform12)(const float *, const float *, int, const float *, float *) noexcept nogil
        void (*lstm_cell)(const float *, int, float *, float *) noexcept nogil
        void (*add_scaled)(const float *, float, int, float *) noexcept nogil
        void (*blend_rows)(const float *, const float *, int, int, float, int, float *) noexcept nogil

    rt_kernels rt


cdef extern from "kernels.h":
    int rt_select() except -1
