/* One pass over a block of samples, with no Python in it. twin.py does the same in numpy.

   The block goes through in tiles that fit the processor's cache. Each tile is converted to floats
   and transposed, so that every channel's I and Q has a row. Products of rows, the rows' sums and
   the beam are then plain vector loops, for any number of channels. Sums within a tile are in
   single precision, and those across tiles in double. */

#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#if defined(__x86_64__) || (defined(_M_X64) && !defined(_M_ARM64EC) && !defined(__clang__))
#define HAS_AVX2
#include <immintrin.h>
#endif

#ifdef _MSC_VER
#include <intrin.h>
#define INLINE static __forceinline
#else
#define INLINE static inline __attribute__((always_inline))
#endif

#ifdef __GNUC__
#define PREFETCH(address) __builtin_prefetch((const void *)(address), 0, 2)
#elif defined(HAS_AVX2)
#define PREFETCH(address) _mm_prefetch((const char *)(address), _MM_HINT_T1)
#else
#define PREFETCH(address) ((void)0)
#endif

typedef enum { CF32, CI16, CI8, CU8 } Datatype;

/* Complex values are pairs. Integer samples are interleaved, with no space between them. */
typedef struct {
    const char *samples;
    Datatype datatype;
    ptrdiff_t channels, length, channel_stride, sample_stride; /* strides in bytes */
    const int64_t *ends;                                       /* where each slice ends */
    ptrdiff_t slices, excerpt_step, excerpt_length;
    const float *factors; /* (channels), or NULL for no beam */

    double *moments; /* (3 + slices, channels, channels): means of x x^H, x x^T, x* x^T; slices */
    double *mean;    /* (channels) */
    float *excerpt;  /* (excerpt_length, channels) */
    float *iq;       /* (length), if there are factors */
    float *decoded;  /* (length, channels), or NULL if the integers are not wanted as floats */
    int clipped;     /* whether an integer is at either end of its range */
} Job;

typedef struct {
    float *rows; /* `height` rows, `pitch` floats apart. Those beyond `width` stay 0 */
    ptrdiff_t width, height, pitch, capacity;
    float *decoded; /* for integers that the job does not keep */
    double *gram; /* (height, height). Row j has the products with rows 0 to j */
    uintptr_t ahead, ahead_step; /* the next tile is fetched while this one is multiplied */
} Tile;

/* One loop, which compilers turn into vector instructions. */
#define DECODE(type, zero, full_scale)                                 \
    {                                                                  \
        const type *values = (const type *)from;                       \
        type low = zero, high = zero;                                  \
        for (ptrdiff_t n = 0; n < count; n++) {                        \
            type value = values[n];                                    \
            low = value < low ? value : low;                           \
            high = value > high ? value : high;                        \
            to[n] = (float)(value - zero) * (1.0f / full_scale);       \
        }                                                              \
        return low == zero - full_scale || high == zero + full_scale - 1; \
    }

INLINE int decode(Datatype datatype, const char *from, float *__restrict to, ptrdiff_t count) {
    if (datatype == CI16) DECODE(int16_t, 0, 32768)
    if (datatype == CI8) DECODE(int8_t, 0, 128)
    DECODE(uint8_t, 128, 128)
}

/* Samples `first` to `count` of the tile, from any layout. */
INLINE void transpose_any(const Tile *tile, const char *from, ptrdiff_t channel_stride,
                          ptrdiff_t sample_stride, ptrdiff_t first, ptrdiff_t count) {
    for (ptrdiff_t row = 0; row < tile->width; row += 2, from += channel_stride) {
        float *__restrict real = tile->rows + row * tile->pitch;
        float *__restrict imaginary = real + tile->pitch;
        for (ptrdiff_t n = first; n < count; n++) {
            const float *value = (const float *)(from + n * sample_stride);
            real[n] = value[0];
            imaginary[n] = value[1];
        }
    }
}

static void take_excerpt(const Job *job, const Tile *tile, ptrdiff_t start, ptrdiff_t count) {
    ptrdiff_t step = job->excerpt_step, n = (start + step - 1) / step;
    for (; n < job->excerpt_length && n * step < start + count; n++)
        for (ptrdiff_t row = 0; row < tile->width; row++)
            job->excerpt[n * tile->width + row] = tile->rows[row * tile->pitch + n * step - start];
}

/* Turn the products of real rows into the complex ones of a slice, and start them again. */
static void end_slice(const Job *job, const Tile *tile, ptrdiff_t number) {
    ptrdiff_t channels = job->channels, size = 2 * channels * channels;
    double *slice = job->moments + (3 + number) * size, *pseudo = job->moments + size;
    double scale = 1.0 / (double)job->length;
    for (ptrdiff_t j = 0; j < channels; j++) {
        const double *real = tile->gram + 2 * j * tile->height, *imaginary = real + tile->height;
        for (ptrdiff_t k = 0; k <= j; k++) {
            double rr = scale * real[2 * k], ii = scale * imaginary[2 * k + 1];
            double ir = scale * imaginary[2 * k], ri = k < j ? scale * real[2 * k + 1] : ir;
            ptrdiff_t at = 2 * (j * channels + k), across = 2 * (k * channels + j);
            slice[across] = slice[at] = rr + ii;
            slice[across + 1] = ri - ir;
            slice[at + 1] = ir - ri;
            job->moments[at] += rr + ii;
            job->moments[at + 1] += ir - ri;
            pseudo[at] += rr - ii;
            pseudo[at + 1] += ir + ri;
        }
    }
    memset(tile->gram, 0, (size_t)(tile->height * tile->height) * sizeof(double));
}

static void end_block(const Job *job) {
    ptrdiff_t channels = job->channels, size = 2 * channels * channels;
    double *matrix = job->moments, *pseudo = matrix + size, *mirror = pseudo + size;
    for (ptrdiff_t j = 0; j < channels; j++)
        for (ptrdiff_t k = 0; k <= j; k++) {
            ptrdiff_t at = 2 * (j * channels + k), across = 2 * (k * channels + j);
            mirror[at] = mirror[across] = matrix[across] = matrix[at];
            mirror[across + 1] = matrix[at + 1];
            mirror[at + 1] = matrix[across + 1] = 0 - matrix[at + 1];
            pseudo[across] = pseudo[at];
            pseudo[across + 1] = pseudo[at + 1];
        }
    for (ptrdiff_t row = 0; row < 2 * channels; row++) job->mean[row] /= (double)job->length;
}

#include "portable.h"
#include "tiles.h"
#ifdef HAS_AVX2
#include "avx2.h"
#include "tiles.h"
#endif

typedef void (*TileFunction)(Job *, Tile *, ptrdiff_t start, ptrdiff_t count);

/* Returns 0 if there is no memory. */
static int run_job(Job *job, TileFunction add_tile) {
    Tile tile;
    tile.width = 2 * job->channels;
    tile.height = (tile.width + 3) / 4 * 4;
    /* Up to 12 channels, a tile fits the first cache. Beyond, longer rows matter more. */
    tile.capacity = tile.width > 8 && tile.width <= 24 ? 256 : 512;
    tile.pitch = tile.capacity + 16; /* so that the rows fall in different sets of the cache */
    tile.gram = calloc((size_t)(tile.height * tile.height), sizeof(double));
    ptrdiff_t floats = tile.height * tile.pitch;
    char *memory = calloc((size_t)(floats * (job->datatype == CF32 ? 1 : 2)) + 16, sizeof(float));
    int enough = memory && tile.gram;
    if (enough) {
        tile.rows = (float *)(memory + (64 - (uintptr_t)memory % 64) % 64);
        tile.decoded = tile.rows + floats;
        memset(job->moments, 0, (size_t)(tile.width * tile.width) * sizeof(double));
        memset(job->mean, 0, (size_t)tile.width * sizeof(double));
        job->clipped = 0;
        for (ptrdiff_t slice = 0, start = 0; slice < job->slices; slice++) {
            while (start < job->ends[slice]) {
                ptrdiff_t left = (ptrdiff_t)job->ends[slice] - start;
                ptrdiff_t count = left < tile.capacity ? left : tile.capacity;
                add_tile(job, &tile, start, count);
                take_excerpt(job, &tile, start, count);
                start += count;
            }
            end_slice(job, &tile, slice);
        }
        end_block(job);
    }
    free(memory);
    free(tile.gram);
    return enough;
}
