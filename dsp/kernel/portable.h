/* The vector operations of tiles.h for any processor. GCC and Clang make NEON or SSE2 of them. */

#define NAMED(name) name##_portable
#define TARGET
#define LANES 4

#ifdef __GNUC__
typedef float Vector_portable __attribute__((vector_size(16)));
#define LANE(vector, n) (vector)[n]
#else
typedef struct {
    float lanes[4];
} Vector_portable;
#define LANE(vector, n) (vector).lanes[n]
#endif

INLINE Vector_portable load_portable(const float *from) {
    Vector_portable loaded;
    memcpy(&loaded, from, sizeof loaded);
    return loaded;
}

INLINE Vector_portable all_portable(float value) {
    const float values[4] = {value, value, value, value};
    return load_portable(values);
}

INLINE Vector_portable multiply_add_portable(Vector_portable a, Vector_portable b,
                                             Vector_portable sum) {
#ifdef __GNUC__
    return sum + a * b;
#else
    for (int n = 0; n < 4; n++) LANE(sum, n) += LANE(a, n) * LANE(b, n);
    return sum;
#endif
}

/* Add the sum of each of four vectors' lanes to its total. */
INLINE void add_lanes_portable(double *totals, const Vector_portable *sums) {
    for (int n = 0; n < 4; n++)
        totals[n] += (LANE(sums[n], 0) + LANE(sums[n], 1)) + (LANE(sums[n], 2) + LANE(sums[n], 3));
}

INLINE void store_complex_portable(float *to, Vector_portable real, Vector_portable imaginary) {
    for (int n = 0; n < 4; n++) {
        to[2 * n] = LANE(real, n);
        to[2 * n + 1] = LANE(imaginary, n);
    }
}

/* Four values from each of LANES samples, `stride` bytes apart, into four rows. Lanes n, n + 4
   and so on of `sum` gain the sum of row n between them. */
INLINE void transpose_portable(const char *from, ptrdiff_t stride, float *to, ptrdiff_t pitch,
                               Vector_portable *sum) {
    Vector_portable samples[4];
    for (int n = 0; n < 4; n++) {
        samples[n] = load_portable((const float *)(from + n * stride));
        *sum = multiply_add_portable(samples[n], all_portable(1), *sum);
    }
    for (int row = 0; row < 4; row++) {
        Vector_portable values = samples[0];
        for (int n = 0; n < 4; n++) LANE(values, n) = LANE(samples[n], row);
        memcpy(to + row * pitch, &values, sizeof values);
    }
}
