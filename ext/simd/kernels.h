/* The inner loops of kernels.c. Call rt_select() once in each module, then use the table `rt`. */
#ifndef RT_KERNELS_H
#define RT_KERNELS_H

#include <Python.h>
#include <stdint.h>

#define RT_CAPSULE "rtharmony._ext.simd.kernels.table"

/* Filters and matrix rows have a length that is a multiple of this. */
#define RT_PAD 16
#define RT_MAGNITUDE_SUMS 5

typedef struct {
    const float *taps; /* (phases, length), oldest sample first */
    int length, phases;
    int up, down;      /* `up` outputs for every `down` inputs */
    int phase;         /* the next output's place between two inputs, in units of 1/up */
    int start;         /* the oldest input that the next output needs */
} rt_resampler;

typedef struct {
    float pole, last_in, last_out;
} rt_high_pass;

typedef struct {
    const float *window, *twiddles;
    const int *order;
    float *work;    /* `size` values */
    int size, bins; /* size is a power of two, or five times one, from 256 up; bins is at most half of it */
} rt_fft;

/* Products have 16 or 8 bits. A *half* of a column or row is the first two of each four values, or the last two.
 *
 * With 16 bits, no column's sizes add up to more than 65535, so that no 32-bit sum can overflow.
 * With 8 bits, no 16-bit sum may. So the norms of half a column and half a row multiply to at most 32767, and no two
 * weights of a pair have the same sign and add up to more than 128. Where the kernels have no products of bytes, 8-bit
 * values are stored as 16-bit ones, which gives the same sums.
 */

/* Weights in panels of RT_PAD columns, one after another, so that they are read in order. Within a panel, each column
 * has four bytes together: two rows of 16 bits, or four of 8. The rows are a multiple of 4. */
typedef struct {
    const void *values;
    const int16_t *sums;       /* of each half of each column, for bytes */
    const float *steps, *bias; /* for each column */
    int rows, columns;
} rt_matrix;

/* Rows of inputs, each rounded to a step of its own. Bytes are stored with 128 added. */
typedef struct {
    void *values;
    float *steps, *scratch;
    float per_top_squared, per_norm_squared; /* from the bounds on a rounded value, and on the norm of half a row */
    int columns, are_bytes;
} rt_rounded;

enum { RT_ADD = 1, RT_RECTIFY = 2 };

/* out (rows, columns) = some rows of a @ b + bias. RT_ADD takes `out` in place of the bias, and RT_RECTIFY zeroes
 * negative results. There are 1, 2 or 12 rows. */
typedef struct {
    const rt_rounded *a;
    int first, rows;
    const rt_matrix *b;
    int mode;
    float *out;
} rt_product;

typedef struct {
    const char *name;
    int has_bytes, fft_lanes;
    int (*resample)(rt_resampler *, const float *, int, float *, int);
    float (*high_pass)(rt_high_pass *, float *, int);
    void (*magnitude_sums)(const float *, const float *, int, float *);
    void (*band_sums)(const float *, const float *, const int *, const int *, int, float *);
    void (*from_int16)(const int16_t *, int, float *);
    void (*mix_stereo)(const float *, float, float, int, float *);
    void (*mix_int16)(const int16_t *, float, float, int, float *);
    void (*power_spectrum)(const rt_fft *, const float *, float *);
    void (*log1p_scaled)(const float *, float, int, float *);
    void (*softmax)(float *, int);
    float (*largest)(const float *, int);
    int (*first_reaching)(const float *, int, int, float);
    float (*roots)(float *, int);
    void (*scale)(float *, float, int);
    void (*blend)(const float *, float, float, int, float *);
    void (*transpose12)(const float *, int, float *);
    void (*round_rows)(const float *, int, const rt_rounded *);
    void (*multiply)(const rt_product *);
    void (*dft12)(const float *, int, float *);
    void (*inverse_dft12)(const float *, int, const float *, float *);
    void (*lstm_cells)(float *, int, int, float *, float *);
} rt_kernels;

static rt_kernels rt;

/* Fill `rt`. Return -1 with a Python exception if that fails. */
static inline int rt_select(void)
{
    PyObject *module = PyImport_ImportModule("rtharmony._ext.simd.kernels");
    const rt_kernels *chosen = module ? PyCapsule_Import(RT_CAPSULE, 0) : NULL;
    Py_XDECREF(module);
    if (!chosen) return -1;
    rt = *chosen;
    return 0;
}

#endif
