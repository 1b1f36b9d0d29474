cdef extern from "kernels.h" nogil:
    enum:
        RT_PAD
        RT_MAGNITUDE_SUMS
        RT_ADD
        RT_RECTIFY

    ctypedef struct rt_resampler:
        const float *taps
        int length, phases, up, down, phase, start

    ctypedef struct rt_high_pass:
        float pole, last_in, last_out

    ctypedef struct rt_fft:
        const float *window
        const float *twiddles
        const int *order
        float *work
        int size, bins

    ctypedef struct rt_matrix:
        const void *values
        const short *sums
        const float *steps
        const float *bias
        int rows, columns

    ctypedef struct rt_rounded:
        void *values
        float *steps
        float *scratch
        float per_top_squared, per_norm_squared
        int columns
        bint are_bytes

    ctypedef struct rt_product:
        const rt_rounded *a
        int first, rows
        const rt_matrix *b
        int mode
        float *out

    ctypedef struct rt_kernels:
        const char *name
        bint has_bytes
        int fft_lanes
        int (*resample)(rt_resampler *, const float *, int, float *, int) noexcept nogil
        float (*high_pass)(rt_high_pass *, float *, int) noexcept nogil
        void (*magnitude_sums)(const float *, const float *, int, float *) noexcept nogil
        void (*band_sums)(const float *, const float *, const int *, const int *, int, float *) noexcept nogil
        void (*from_int16)(const short *, int, float *) noexcept nogil
        void (*mix_stereo)(const float *, float, float, int, float *) noexcept nogil
        void (*mix_int16)(const short *, float, float, int, float *) noexcept nogil
        void (*power_spectrum)(const rt_fft *, const float *, float *) noexcept nogil
        void (*log1p_scaled)(const float *, float, int, float *) noexcept nogil
        void (*softmax)(float *, int) noexcept nogil
        float (*largest)(const float *, int) noexcept nogil
        int (*first_reaching)(const float *, int, int, float) noexcept nogil
        float (*roots)(float *, int) noexcept nogil
        void (*scale)(float *, float, int) noexcept nogil
        void (*blend)(const float *, float, float, int, float *) noexcept nogil
        void (*transpose12)(const float *, int, float *) noexcept nogil
        void (*round_rows)(const float *, int, const rt_rounded *) noexcept nogil
        void (*multiply)(const rt_product *) noexcept nogil
        void (*dft12)(const float *, int, float *) noexcept nogil
        void (*inverse_dft12)(const float *, int, const float *, float *) noexcept nogil
        void (*lstm_cells)(float *, int, int, float *, float *) noexcept nogil

    rt_kernels rt


cdef extern from "kernels.h":
    int rt_select() except -1
