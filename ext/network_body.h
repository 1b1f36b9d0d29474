/* Part of kernels_body.h: the networks' layers. */

#define PANEL (RT_PAD / RT_LANES) /* vectors across one */

/* RT_ROWS rows of `panels` panels of matmul12. All sums stay in registers. */
RT_TARGET RT_INLINE void RT_NAME(matmul_block)(const float *a, const rt_matrix *b, const float *bias, float *out,
                                               size_t column, const int panels)
{
    const size_t k = b->rows, n = b->columns, row_step = b->row_step, panel_step = b->panel_step;
    const float *row = b->values + column / RT_PAD * panel_step;
    const int count = panels * PANEL;
    const VECTOR zero = {0};
    VECTOR sum[RT_ROWS][4], w[4];
    RT_UNROLL for (int c = 0; c < count; c++) w[c] = bias ? AT(bias + column + c * RT_LANES) : zero;
    RT_UNROLL for (int r = 0; r < RT_ROWS; r++)
        RT_UNROLL for (int c = 0; c < count; c++) sum[r][c] = w[c];
    for (size_t i = 0; i < k; i++, row += row_step) {
        RT_UNROLL for (int c = 0; c < count; c++) w[c] = AT(row + c / PANEL * panel_step + c % PANEL * RT_LANES);
        RT_UNROLL for (int r = 0; r < RT_ROWS; r++)
            RT_UNROLL for (int c = 0; c < count; c++) sum[r][c] += a[r * k + i] * w[c];
    }
    RT_UNROLL for (int r = 0; r < RT_ROWS; r++)
        RT_UNROLL for (int c = 0; c < count; c++) AT(out + r * n + column + c * RT_LANES) = sum[r][c];
}

/* out (12, n) = a (12, k) @ b (k, n) + bias (n, or NULL), with negative results zeroed if `relu`. */
RT_TARGET static void RT_NAME(matmul12)(const float *a, const rt_matrix *b, const float *bias, float *__restrict out,
                                        int relu)
{
    const size_t k = b->rows, n = b->columns;
    size_t j = 0;
#if RT_LANES == 16 /* only AVX-512 has the registers for two panels */
    for (; j + 2 * RT_PAD <= n; j += 2 * RT_PAD) RT_NAME(matmul_block)(a, b, bias, out, j, 2);
#endif
    for (; j < n; j += RT_PAD)
        for (size_t r = 0; r < 12; r += RT_ROWS) RT_NAME(matmul_block)(a + r * k, b, bias, out + r * n, j, 1);
    if (relu)
        for (size_t i = 0; i < 12 * n; i++) out[i] = out[i] > 0 ? out[i] : 0;
}

/* out (n) = x (k, a multiple of 4) @ b (k, n) + bias (n). Four rows at a time keep the multipliers busy. */
RT_TARGET static void RT_NAME(matmul1)(const float *x, const rt_matrix *b, const float *bias, float *__restrict out)
{
    const size_t k = b->rows, n = b->columns, row_step = b->row_step;
    for (size_t j = 0; j < n; j += RT_PAD) {
        const float *row = b->values + j / RT_PAD * b->panel_step;
        VECTOR sum[PANEL][4] = {{{0}}};
        for (size_t i = 0; i < k; i += 4)
            RT_UNROLL for (int r = 0; r < 4; r++, row += row_step)
                RT_UNROLL for (int c = 0; c < PANEL; c++) sum[c][r] += x[i + r] * AT(row + c * RT_LANES);
        RT_UNROLL for (int c = 0; c < PANEL; c++)
            AT(out + j + c * RT_LANES) = AT(bias + j + c * RT_LANES) + (sum[c][0] + sum[c][1]) + (sum[c][2] + sum[c][3]);
    }
}

/* `count` vectors of mix_pair's columns, from column j. Several at once keep the multipliers busy. */
RT_TARGET RT_INLINE void RT_NAME(mix_columns)(const float *x, const float *weights, int k, int n, int is_complex,
                                              float *out, int j, const int count)
{
    const VECTOR zero = {0};
    VECTOR aa[4], bb[4], ab[4], ba[4];
    for (int c = 0; c < count; c++) aa[c] = bb[c] = ab[c] = ba[c] = zero;
    for (size_t i = 0; i < (size_t)k; i++)
        RT_UNROLL for (int c = 0; c < count; c++) {
            const float *w = weights + 2 * i * n + j + c * RT_LANES;
            VECTOR a = AT(w), b = AT(w + n);
            aa[c] += x[i] * a;
            bb[c] += x[k + i] * b;
            ab[c] += x[i] * b;
            ba[c] += x[k + i] * a;
        }
    for (int c = 0; c < count; c++) {
        if (is_complex) {
            aa[c] -= bb[c];
            bb[c] = ab[c] + ba[c];
        }
        AT(out + j + c * RT_LANES) = aa[c];
        AT(out + n + j + c * RT_LANES) = bb[c];
    }
}

/* Two rows x (2, k) times weights (k, 2, n), into out (2, n).
 * With `is_complex` each pair holds real and imaginary parts; without, two unrelated real rows. */
RT_TARGET static void RT_NAME(mix_pair)(const float *x, const float *weights, int k, int n, int is_complex,
                                        float *__restrict out)
{
    int j = 0;
#if RT_LANES == 16
    for (; j + 64 <= n; j += 64) RT_NAME(mix_columns)(x, weights, k, n, is_complex, out, j, 4);
    for (; j + 48 <= n; j += 48) RT_NAME(mix_columns)(x, weights, k, n, is_complex, out, j, 3);
#endif
    for (; j + 2 * RT_LANES <= n; j += 2 * RT_LANES) RT_NAME(mix_columns)(x, weights, k, n, is_complex, out, j, 2);
    for (; j < n; j += RT_LANES) RT_NAME(mix_columns)(x, weights, k, n, is_complex, out, j, 1);
}

typedef int32_t RT_NAME(bits) __attribute__((vector_size(4 * RT_LANES)));
#define BITS RT_NAME(bits)

/* exp(-x) to a relative 4e-6, for x clamped to +-20: a gate needs no more, and a product of three stays finite. */
RT_TARGET RT_INLINE VECTOR RT_NAME(gate_odds)(VECTOR x)
{
    const VECTOR zero = {0}, limit = zero + 20;
    const BITS size = (BITS)x & INT32_MAX, is_within = size < (BITS)limit;
    const BITS clamped = ((BITS)x ^ size) | (size & is_within) | ((BITS)limit & ~is_within);
    const float rounder = 0x1.8p23f + 127; /* adding this leaves a biased exponent in the lowest bits */
    const VECTOR octaves = (VECTOR)clamped * -1.44269504f, rounded = octaves + rounder;
    const VECTOR part = octaves - (rounded - rounder), scale = (VECTOR)(((BITS)rounded & 0xff) << 23);
    return scale * (1 + part * (0.69312194f + part * (0.24023719f + part * (0.05591731f + part * 0.00960046f))));
}

/* One LSTM step from `gates` (4, n), in the order input, forget, candidate, output; n is a multiple of RT_PAD.
 * Divisions are slow, so the sigmoids and the tanh of each loop share one. */
RT_TARGET static void RT_NAME(lstm_cell)(const float *gates, int n, float *__restrict cell, float *__restrict hidden)
{
    for (size_t i = 0, m = (size_t)n; i < m; i += RT_LANES) {
        const VECTOR e = RT_NAME(gate_odds)(2 * AT(gates + 2 * m + i));
        const VECTOR adding = (1 + e) * (1 + RT_NAME(gate_odds)(AT(gates + i)));
        const VECTOR keeping = 1 + RT_NAME(gate_odds)(AT(gates + m + i));
        const VECTOR c = (AT(cell + i) * adding + (1 - e) * keeping) / (adding * keeping);
        AT(cell + i) = (VECTOR)((BITS)c & (c * c > 1e-24f)); /* denormals are slow */
    }
    for (size_t i = 0, m = (size_t)n; i < m; i += RT_LANES) {
        const VECTOR e = RT_NAME(gate_odds)(2 * AT(cell + i));
        AT(hidden + i) = (1 - e) / ((1 + e) * (1 + RT_NAME(gate_odds)(AT(gates + 3 * m + i))));
    }
}

#undef BITS
#undef PANEL
