/* The operations of portable.h in AVX2 and FMA. Only these functions need such a processor. */

#define NAMED(name) name##_avx2
#define LANES 8

#ifdef __GNUC__
#define TARGET __attribute__((target("avx2,fma")))

static int runs_avx2(void) {
    return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
}
#else
#define TARGET

static int runs_avx2(void) {
    const int fma_xsave_avx = 1 << 12 | 1 << 27 | 1 << 28;
    int registers[4];
    __cpuid(registers, 1);
    if ((registers[2] & fma_xsave_avx) != fma_xsave_avx || (_xgetbv(0) & 6) != 6) return 0;
    __cpuidex(registers, 7, 0);
    return registers[1] >> 5 & 1;
}
#endif

typedef __m256 Vector_avx2;

TARGET INLINE __m256 load_avx2(const float *from) {
    __m256 loaded = _mm256_load_ps(from);
#ifdef __GNUC__
    __asm__("" : "+x"(loaded)); /* or the compiler loads it again for each product */
#endif
    return loaded;
}

TARGET INLINE __m256 all_avx2(float value) { return _mm256_set1_ps(value); }

TARGET INLINE __m256 multiply_add_avx2(__m256 a, __m256 b, __m256 sum) {
    return _mm256_fmadd_ps(a, b, sum);
}

TARGET INLINE void add_lanes_avx2(double *totals, const __m256 *sums) {
    __m256 first = _mm256_add_ps(_mm256_unpacklo_ps(sums[0], sums[1]),
                                 _mm256_unpackhi_ps(sums[0], sums[1]));
    __m256 second = _mm256_add_ps(_mm256_unpacklo_ps(sums[2], sums[3]),
                                  _mm256_unpackhi_ps(sums[2], sums[3]));
    __m256 halves = _mm256_add_ps(_mm256_shuffle_ps(first, second, 0x44),
                                  _mm256_shuffle_ps(first, second, 0xEE));
    __m128 whole = _mm_add_ps(_mm256_castps256_ps128(halves), _mm256_extractf128_ps(halves, 1));
    _mm256_storeu_pd(totals, _mm256_add_pd(_mm256_loadu_pd(totals), _mm256_cvtps_pd(whole)));
}

TARGET INLINE void store_complex_avx2(float *to, __m256 real, __m256 imaginary) {
    __m256 low = _mm256_unpacklo_ps(real, imaginary), high = _mm256_unpackhi_ps(real, imaginary);
    _mm256_storeu_ps(to, _mm256_permute2f128_ps(low, high, 0x20));
    _mm256_storeu_ps(to + 8, _mm256_permute2f128_ps(low, high, 0x31));
}

TARGET INLINE void transpose_avx2(const char *from, ptrdiff_t stride, float *to, ptrdiff_t pitch,
                                  __m256 *sum) {
    __m256 pairs[4]; /* samples n and n + 4 */
    for (int n = 0; n < 4; n++) {
        __m128 early = _mm_loadu_ps((const float *)(from + n * stride));
        __m128 late = _mm_loadu_ps((const float *)(from + (n + 4) * stride));
        pairs[n] = _mm256_insertf128_ps(_mm256_castps128_ps256(early), late, 1);
    }
    __m256 some = _mm256_add_ps(pairs[0], pairs[1]), others = _mm256_add_ps(pairs[2], pairs[3]);
    *sum = _mm256_add_ps(*sum, _mm256_add_ps(some, others));
    __m256 a = _mm256_unpacklo_ps(pairs[0], pairs[1]), b = _mm256_unpacklo_ps(pairs[2], pairs[3]);
    __m256 c = _mm256_unpackhi_ps(pairs[0], pairs[1]), d = _mm256_unpackhi_ps(pairs[2], pairs[3]);
    _mm256_store_ps(to, _mm256_shuffle_ps(a, b, 0x44));
    _mm256_store_ps(to + pitch, _mm256_shuffle_ps(a, b, 0xEE));
    _mm256_store_ps(to + 2 * pitch, _mm256_shuffle_ps(c, d, 0x44));
    _mm256_store_ps(to + 3 * pitch, _mm256_shuffle_ps(c, d, 0xEE));
}
