/* Part of kernels_body.h: matrix products in integers, as kernels.h lays them out. Sums are exact.
 *
 * RT_PAIRS(sum, weights, a) adds to each lane of `sum` the products of its two 16-bit weights with two values at `a`.
 * Where RT_QUADS is defined, it does the same for four bytes. Without VNNI, it keeps two 16-bit sums in each lane:
 * they may wrap on the way, but kernels.h bounds what they end as. RT_QUADS_BEGIN takes away what the values' offset
 * will add, given the weights' `sums`. RT_QUADS_END leaves one 32-bit sum in each lane.
 */

#define PANEL (RT_PAD / RT_LANES) /* vectors across one */

/* Return the step for one row. A square's place within a quad is that of its value within four. */
RT_TARGET RT_INLINE float RT_NAME(step_of)(const float *x, size_t n, const rt_rounded *rounded)
{
    VECTOR sums = {0}, tops = {0};
    size_t i = 0;
    for (; i + RT_LANES <= n; i += RT_LANES) {
        const VECTOR squares = AT(x + i) * AT(x + i);
        sums += squares, tops = RT_MAX(tops, squares);
    }
    rt_quad sum = RT_NAME(fold)(&sums), top = RT_NAME(fold_max)(tops);
    for (; i < n; i += 4) {
        const rt_quad squares = *(const rt_quad *)(x + i) * *(const rt_quad *)(x + i);
        sum += squares, top = rt_quad_max(top, squares);
    }
    sum += (rt_quad){sum[1], sum[0], sum[3], sum[2]};
    top = rt_quad_max(top * rounded->per_top_squared, sum * rounded->per_norm_squared);
    return __builtin_sqrtf(rt_largest(top) + 1e-30f);
}

RT_TARGET static void RT_NAME(round_rows)(const float *x, int rows, const rt_rounded *rounded)
{
    const size_t n = rounded->columns, count = rows * n;
    const float rounder = 0x1.8p23f + (rounded->are_bytes ? 128 : 0); /* leaves the nearest integer in the low bits */
    float *__restrict wide = rounded->scratch;
    for (size_t row = 0; row < (size_t)rows; row++) rounded->steps[row] = RT_NAME(step_of)(x + row * n, n, rounded);
    for (size_t row = 0; row < (size_t)rows; row++) {
        const float gain = 1 / rounded->steps[row];
        size_t i = row * n;
        for (; i + RT_LANES <= (row + 1) * n; i += RT_LANES) AT(wide + i) = AT(x + i) * gain + rounder;
        for (; i < (row + 1) * n; i += 4) *(rt_quad *)(wide + i) = *(const rt_quad *)(x + i) * gain + rounder;
    }
    const rt_word *__restrict bits = (const rt_word *)wide;
    uint8_t *__restrict bytes = rounded->values;
    int16_t *__restrict words = rounded->values;
    if (rounded->are_bytes)
        for (size_t i = 0; i < count; i++) bytes[i] = (uint8_t)bits[i];
    else
        for (size_t i = 0; i < count; i++) words[i] = (int16_t)bits[i];
}

/* `rows` rows of `panels` panels, from a row and a column on. All sums stay in registers. */
RT_TARGET RT_INLINE void RT_NAME(product_block)(const rt_product *p, size_t row, size_t column, const int rows,
                                                const int panels, const int are_bytes)
{
    const size_t n = p->b->columns, row_bytes = p->b->rows * (are_bytes ? 1 : 2), panel_bytes = row_bytes * RT_PAD;
    const char *a = (const char *)p->a->values + (p->first + row) * row_bytes;
    const char *w = (const char *)p->b->values + column * row_bytes, *const end = a + row_bytes;
    const int count = panels * PANEL;
    BITS sum[RT_ROWS][8];
    RT_UNROLL for (int c = 0; c < count; c++) {
        BITS start = {0};
#ifdef RT_QUADS
        if (are_bytes) start = (BITS)RT_QUADS_BEGIN(p->b->sums + 2 * (column + c * RT_LANES));
#endif
        RT_UNROLL for (int r = 0; r < rows; r++) sum[r][c] = start;
    }
    do {
        RT_UNROLL for (int i = 0; i < rows * count; i++) { /* whichever are fewer stay in registers */
            const int r = rows < count ? i % rows : i / count, c = rows < count ? i / rows : i % count;
            const void *weights = w + c / PANEL * panel_bytes + c % PANEL * 4 * RT_LANES, *values = a + r * row_bytes;
#ifdef RT_QUADS
            if (are_bytes) RT_QUADS(sum[r][c], weights, values);
#endif
            if (!are_bytes) RT_PAIRS(sum[r][c], weights, values);
        }
        a += 4, w += 4 * RT_PAD;
    } while (a < end);
    RT_UNROLL for (int r = 0; r < rows; r++) RT_UNROLL for (int c = 0; c < count; c++) RT_KEEP(sum[r][c]);
    float *out = p->out + row * n + column;
    const float *base = p->mode & RT_ADD ? out : p->b->bias + column, *row_steps = p->a->steps + p->first + row;
    const float *column_steps = p->b->steps + column;
    const size_t base_step = p->mode & RT_ADD ? n : 0;
    RT_UNROLL for (int r = 0; r < rows; r++) {
        const float row_step = row_steps[r];
        RT_UNROLL for (int c = 0; c < count; c++) {
#ifdef RT_QUADS
            if (are_bytes) sum[r][c] = (BITS)RT_QUADS_END(sum[r][c]);
#endif
            const VECTOR value = __builtin_convertvector(sum[r][c], VECTOR) * AT(column_steps + c * RT_LANES);
            AT(out + r * n + c * RT_LANES) = value * row_step + AT(base + r * base_step + c * RT_LANES);
        }
    }
}

/* With few rows, several panels at once keep the multipliers busy. */
RT_TARGET RT_INLINE void RT_NAME(few_rows)(const rt_product *p, const int rows, const int are_bytes)
{
    const size_t n = p->b->columns;
    size_t j = 0;
#if RT_LANES == 16
    for (; j + 6 * RT_PAD <= n && n - j != 8 * RT_PAD; j += 6 * RT_PAD)
        RT_NAME(product_block)(p, 0, j, rows, 6, are_bytes);
    for (; j + 4 * RT_PAD <= n; j += 4 * RT_PAD) RT_NAME(product_block)(p, 0, j, rows, 4, are_bytes);
#elif RT_LANES == 8
    for (; j + 3 * RT_PAD <= n && n - j != 4 * RT_PAD; j += 3 * RT_PAD)
        RT_NAME(product_block)(p, 0, j, rows, 3, are_bytes);
#endif
#if RT_LANES >= 8
    for (; j + 2 * RT_PAD <= n; j += 2 * RT_PAD) RT_NAME(product_block)(p, 0, j, rows, 2, are_bytes);
#endif
    for (; j < n; j += RT_PAD) RT_NAME(product_block)(p, 0, j, rows, 1, are_bytes);
}

RT_TARGET RT_INLINE void RT_NAME(any_rows)(const rt_product *p, const int are_bytes)
{
    const size_t n = p->b->columns;
    size_t j = 0;
    if (p->rows == 1) {
        RT_NAME(few_rows)(p, 1, are_bytes);
    } else if (p->rows == 2) {
        RT_NAME(few_rows)(p, 2, are_bytes);
    } else {
#if RT_LANES == 16 /* only AVX-512 has the registers for two panels */
        for (; j + 2 * RT_PAD <= n; j += 2 * RT_PAD) RT_NAME(product_block)(p, 0, j, RT_ROWS, 2, are_bytes);
#endif
        for (; j < n; j += RT_PAD)
            for (size_t r = 0; r < 12; r += RT_ROWS) RT_NAME(product_block)(p, r, j, RT_ROWS, 1, are_bytes);
    }
}

RT_TARGET static void RT_NAME(multiply)(const rt_product *p)
{
#ifdef RT_QUADS
    if (p->a->are_bytes) RT_NAME(any_rows)(p, 1);
#endif
    if (!p->a->are_bytes) RT_NAME(any_rows)(p, 0);
    float *out = p->out;
    for (size_t i = 0, count = p->mode & RT_RECTIFY ? p->rows * p->b->columns : 0; i < count; i += RT_LANES)
        AT(out + i) = RT_MAX(AT(out + i), (VECTOR){0});
}

#undef PANEL
