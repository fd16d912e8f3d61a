/* The work on one tile. It is compiled once for each set of vector operations, included before it.

   Rows are multiplied in blocks of 4 by 3, whose 12 sums and 4 operands fill AVX2's 16 registers. */

#define Vector NAMED(Vector)
#define load NAMED(load)
#define all NAMED(all)
#define multiply_add NAMED(multiply_add)
#define add_lanes NAMED(add_lanes)

/* Add samples `from` to `length` of each row to the job's mean. */
TARGET INLINE void NAMED(add_rows)(Job *job, const Tile *tile, ptrdiff_t from, ptrdiff_t length) {
    for (ptrdiff_t first = 0; first < tile->width; first += 4) {
        const float *rows = tile->rows + first * tile->pitch;
        Vector sums[4] = {all(0), all(0), all(0), all(0)};
        double totals[4] = {0, 0, 0, 0};
        for (ptrdiff_t n = from; n < length; n += LANES)
            for (int k = 0; k < 4; k++)
                sums[k] = multiply_add(load(rows + k * tile->pitch + n), all(1), sums[k]);
        add_lanes(totals, sums);
        for (int k = 0; k < 4 && first + k < tile->width; k++) job->mean[first + k] += totals[k];
    }
}

/* Fill the rows and add them to the mean. Returns their length, made whole vectors with zeros. */
TARGET INLINE ptrdiff_t NAMED(fill)(Job *job, const Tile *tile, ptrdiff_t start, ptrdiff_t count) {
    const char *from = job->samples + start * job->sample_stride;
    ptrdiff_t across = job->channel_stride, along = job->sample_stride, done = 0;
    ptrdiff_t width = tile->width, pitch = tile->pitch, longest = width > 16 ? 64 : 256;
    float *rows = tile->rows;
    if (job->datatype != CF32) {
        float *decoded = job->decoded ? job->decoded + start * width : tile->decoded;
        job->clipped |= decode(job->datatype, from, decoded, count * width);
        from = (const char *)decoded, across = 8, along = 4 * width;
    }
    if (across == 8 && width >= 4)
        while (done + LANES <= count) { /* in runs that stay in the first cache */
            ptrdiff_t run = count - done < longest ? (count - done) / LANES * LANES : longest;
            for (ptrdiff_t next = 0; next < width; next += 4) {
                ptrdiff_t row = next + 4 <= width ? next : width - 4;
                const char *source = from + done * along + 4 * row;
                float *to = rows + row * pitch + done, *end = to + run, lanes[LANES];
                Vector sum = all(0);
                for (; to < end; to += LANES, source += LANES * along)
                    NAMED(transpose)(source, along, to, pitch, &sum);
                memcpy(lanes, &sum, sizeof lanes);
                for (int n = 4; n < LANES; n++) lanes[n % 4] += lanes[n];
                for (ptrdiff_t n = next - row; n < 4; n++) job->mean[row + n] += lanes[n];
            }
            done += run;
        }
    if (along == 8) /* a constant lets the compiler use vectors */
        transpose_any(tile, from, across, 8, done, count);
    else if (done < count)
        transpose_any(tile, from, across, along, done, count);
    for (; count % LANES; count++)
        for (ptrdiff_t row = 0; row < width; row++) rows[row * pitch + count] = 0;
    if (done < count) NAMED(add_rows)(job, tile, done, count);
    return count;
}

/* Rows `first` to `first` + 3, times `others` rows from `other`. With 4, they are the same rows. */
TARGET INLINE void NAMED(multiply)(Tile *tile, ptrdiff_t first, ptrdiff_t other, const int others,
                                   ptrdiff_t length) {
    const ptrdiff_t pitch = tile->pitch;
    const float *left = tile->rows + first * pitch, *right = tile->rows + other * pitch;
    uintptr_t ahead = tile->ahead, ahead_step = tile->ahead_step;
    Vector sums[4][4], factors[4];
    for (int j = 0; j < others; j++)
        for (int k = 0; k < 4; k++) sums[j][k] = all(0);
    for (ptrdiff_t n = 0; n < length; n += LANES, ahead += ahead_step) {
        PREFETCH(ahead);
        for (int j = 0; j < others; j++) factors[j] = load(right + j * pitch + n);
        for (int k = 0; k < 4; k++) {
            Vector value = others == 4 ? factors[k] : load(left + k * pitch + n);
            for (int j = 0; j < others; j++)
                if (others < 4 || k <= j) sums[j][k] = multiply_add(value, factors[j], sums[j][k]);
        }
    }
    tile->ahead = ahead;
    for (int j = 0; j < others; j++)
        add_lanes(tile->gram + (other + j) * tile->height + first, sums[j]);
}

/* Four vectors at once keep the multipliers busy. A tile's capacity is a multiple of that. */
TARGET INLINE void NAMED(form_beam)(Job *job, const Tile *tile, ptrdiff_t start, ptrdiff_t count) {
    for (ptrdiff_t n = 0; n < count; n += 4 * LANES) {
        Vector real[4], imaginary[4];
        for (int k = 0; k < 4; k++) real[k] = imaginary[k] = all(0);
        for (ptrdiff_t row = 0; row < tile->width; row += 2) {
            const float *values = tile->rows + row * tile->pitch + n, *factor = job->factors + row;
            Vector a = all(factor[0]), b = all(factor[1]), minus_b = all(-factor[1]);
            for (int k = 0; k < 4; k++) {
                Vector i = load(values + k * LANES), q = load(values + tile->pitch + k * LANES);
                real[k] = multiply_add(minus_b, q, multiply_add(a, i, real[k]));
                imaginary[k] = multiply_add(a, q, multiply_add(b, i, imaginary[k]));
            }
        }
        float last[8 * LANES], *iq = job->iq + 2 * (start + n);
        float *to = n + 4 * LANES <= count ? iq : last;
        for (int k = 0; k < 4; k++) NAMED(store_complex)(to + 2 * k * LANES, real[k], imaginary[k]);
        if (to == last) memcpy(iq, last, (size_t)(count - n) * 2 * sizeof(float));
    }
}

TARGET static void NAMED(add_tile)(Job *job, Tile *tile, ptrdiff_t start, ptrdiff_t count) {
    ptrdiff_t length = NAMED(fill)(job, tile, start, count), width = tile->width, blocks = 0;
    for (ptrdiff_t first = 0; first < width; first += 4) blocks += 1 + (width - first - 2) / 3;
    tile->ahead = (uintptr_t)job->samples + (uintptr_t)((start + count) * job->sample_stride);
    tile->ahead_step = (uintptr_t)(LANES * job->sample_stride / blocks + 1);
    for (ptrdiff_t first = 0; first < width; first += 4) {
        NAMED(multiply)(tile, first, first, 4, length);
        ptrdiff_t other = first + 4;
        for (; width - other > 4 || width - other == 3; other += 3)
            NAMED(multiply)(tile, first, other, 3, length);
        for (; other < width; other += 2) NAMED(multiply)(tile, first, other, 2, length);
    }
    if (job->factors) NAMED(form_beam)(job, tile, start, count);
}

#undef Vector
#undef load
#undef all
#undef multiply_add
#undef add_lanes
#undef NAMED
#undef TARGET
#undef LANES
