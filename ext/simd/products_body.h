/* Part of kernels_body.h: matrix products in 16-bit integers, which x86 multiplies two to a lane.
 * Sums are exact, so every instruction set gives the same ones. RT_PAIRS(sum, weights, pair) adds to each lane of
 * `sum` the products of its two weights with the two values at `pair`.
 */

#define PANEL (RT_PAD / RT_LANES) /* vectors across one */

/* Round x (n) to steps that put the largest at 32767, and return the step. */
RT_TARGET static float RT_NAME(quantise)(const float *x, int n, int16_t *__restrict out)
{
    int32_t bits, top_bits = 0;
    float top;
    for (size_t i = 0; i < (size_t)n; i++) { /* sizes order like their bits, and an integer maximum vectorises */
        memcpy(&bits, x + i, 4);
        top_bits = (bits & INT32_MAX) > top_bits ? bits & INT32_MAX : top_bits;
    }
    memcpy(&top, &top_bits, 4);
    const float step = (top + 1e-12f) / 32767, gain = 1 / step;
    for (size_t i = 0; i < (size_t)n; i++) {
        const float rounded = x[i] * gain + 0x1.8p23f; /* this leaves the nearest integer in the lowest bits */
        memcpy(&bits, &rounded, 4);
        out[i] = (int16_t)bits;
    }
    return step;
}

/* `rows` rows of `panels` panels, from a column on. All sums stay in registers. */
RT_TARGET RT_INLINE void RT_NAME(product_block)(const rt_product *p, size_t row, size_t column, const int rows,
                                                const int panels)
{
    const size_t k = p->b->rows, n = p->b->columns, panel_step = (k + k % 2) * RT_PAD;
    const int16_t *a = p->a + row * k, *w = p->b->values + column / RT_PAD * panel_step;
    const int count = panels * PANEL;
    const BITS zero = {0};
    BITS sum[RT_ROWS][6];
    RT_UNROLL for (int r = 0; r < rows; r++)
        RT_UNROLL for (int c = 0; c < count; c++) sum[r][c] = zero;
    for (size_t i = 0; i < k; i += 2, w += 2 * RT_PAD)
        RT_UNROLL for (int r = 0; r < rows; r++)
            RT_UNROLL for (int c = 0; c < count; c++) {
                const int16_t *weights = w + c / PANEL * panel_step + c % PANEL * 2 * RT_LANES;
                sum[r][c] = (BITS)RT_PAIRS(sum[r][c], weights, a + r * k + i);
            }
    float *out = p->out + row * n + column;
    const BITS negatives_too = zero - !p->relu;
    RT_UNROLL for (int c = 0; c < count; c++) {
        const VECTOR step = p->step * AT(p->b->steps + column + c * RT_LANES);
        const VECTOR bias = AT(p->b->bias + column + c * RT_LANES);
        RT_UNROLL for (int r = 0; r < rows; r++) {
            const BITS value = (BITS)(__builtin_convertvector(sum[r][c], VECTOR) * step + bias);
            AT(out + r * n + c * RT_LANES) = (VECTOR)(value & (~(value >> 31) | negatives_too));
        }
    }
}

/* With few rows, several panels at once keep the multipliers busy. */
RT_TARGET RT_INLINE void RT_NAME(few_rows)(const rt_product *p, const int rows)
{
    const size_t n = p->b->columns;
    size_t j = 0;
#if RT_LANES == 16
    for (; j + 4 * RT_PAD <= n; j += 4 * RT_PAD) RT_NAME(product_block)(p, 0, j, rows, 4);
#endif
#if RT_LANES >= 8
    for (; j + 3 * RT_PAD <= n && n - j != 4 * RT_PAD; j += 3 * RT_PAD) RT_NAME(product_block)(p, 0, j, rows, 3);
    for (; j + 2 * RT_PAD <= n; j += 2 * RT_PAD) RT_NAME(product_block)(p, 0, j, rows, 2);
#endif
    for (; j < n; j += RT_PAD) RT_NAME(product_block)(p, 0, j, rows, 1);
}

RT_TARGET static void RT_NAME(multiply)(const rt_product *p)
{
    const size_t n = p->b->columns;
    size_t j = 0;
    if (p->rows == 1) {
        RT_NAME(few_rows)(p, 1);
    } else if (p->rows == 2) {
        RT_NAME(few_rows)(p, 2);
    } else {
#if RT_LANES == 16 /* only AVX-512 has the registers for two panels */
        for (; j + 2 * RT_PAD <= n; j += 2 * RT_PAD) RT_NAME(product_block)(p, 0, j, RT_ROWS, 2);
#endif
        for (; j < n; j += RT_PAD)
            for (size_t r = 0; r < 12; r += RT_ROWS) RT_NAME(product_block)(p, r, j, RT_ROWS, 1);
    }
}

#undef PANEL
