/* The inner loops of kernels.c. Call rt_select() once in each module, then use the table `rt`. */
#ifndef RT_KERNELS_H
#define RT_KERNELS_H

#include <Python.h>
#include <stdint.h>

#define RT_CAPSULE "rtharmony._ext.simd.kernels.table"

/* Dot products and matrix rows have a length that is a multiple of this. */
#define RT_PAD 16

typedef struct {
    const float *taps; /* (phases, length), oldest sample first */
    int length, phases;
    int up, down;      /* `up` outputs for every `down` inputs */
    int phase;         /* the next output's place between two inputs, in units of 1/up */
    int start;         /* the oldest input that the next output needs */
} rt_resampler;

typedef struct {
    const float *window, *twiddles;
    float *work;     /* 2 * size + 4 * RT_PAD values */
    int size, bins;  /* size is a multiple of 128, and bins at most half of it */
} rt_fft;

/* Weights in panels of RT_PAD columns, one after another, so that they are read in order. Within a panel, each two
 * rows are interleaved, and an odd last one with zeros; the value past the end of `a` must then be readable.
 * No column's sizes add up to more than 65535, so that no sum of products can overflow. */
typedef struct {
    const int16_t *values;
    const float *steps, *bias; /* for each column */
    int rows, columns;
} rt_matrix;

/* out (rows, columns) = a * step @ b + bias, with negative results zeroed if `relu`. There are 1, 2 or 12 rows. */
typedef struct {
    const int16_t *a;
    int rows;
    float step;
    const rt_matrix *b;
    int relu;
    float *out;
} rt_product;

typedef struct {
    const char *name;
    int (*resample)(rt_resampler *, const float *, int, float *, int);
    float (*dot)(const float *, const float *, int);
    void (*band_sums)(const float *, const float *, const int *, const int *, int, float *);
    void (*from_int16)(const int16_t *, int, float *);
    void (*mix_stereo)(const float *, float, float, int, float *);
    void (*mix_int16)(const int16_t *, float, float, int, float *);
    void (*power_spectrum)(const rt_fft *, const float *, float *);
    void (*log1p_scaled)(const float *, float, int, float *);
    void (*exp_shifted)(const float *, float, int, float *);
    float (*quantise)(const float *, int, int16_t *);
    void (*multiply)(const rt_product *);
    void (*transform12)(const float *, const float *, int, const float *, float *);
    void (*lstm_cell)(const float *, int, float *, float *);
    void (*add_scaled)(const float *, float, int, float *);
    void (*blend_rows)(const float *, const float *, int, int, float, int, float *);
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
