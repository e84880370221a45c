/* The gaps between the blocks of two waves sum to 0. If their signs have the mean s, no rotation
 * takes their mean size below 1 / (1 + |s|) of what it is. */
#include "metrics/turning/codes.h"

#include <stdlib.h>
#include <string.h>

#include "core/cpu.h"

/* Notches are searched in spans: first of WIDE_SPAN, then of a quarter as many each time. */
enum { PER_RADIAN = 32, ZERO_CODE = 128, WIDE_SPAN = 16, WIDE_SPANS = NOTCHES / WIDE_SPAN };

static float quantize(const double *means, uint32_t blocks, uint8_t *restrict bytes)
{
    float errors[8] = {0}, error = 0;
    for (uint32_t first = 0; first < blocks; first += 8) {
        for (uint32_t i = 0; i < 8; i++) {
            float exact = (float)means[first + i] * PER_RADIAN + ZERO_CODE;
            int32_t code = (int32_t)lesserf(greaterf(exact + 0.5F, 0), UINT8_MAX);
            bytes[first + i] = (uint8_t)code;
            errors[i] += fabsf(exact - (float)code);
        }
    }
    for (uint32_t i = 0; i < 8; i++)
        error += errors[i];
    return error * (1 + 1e-4F) / (float)(blocks * PER_RADIAN) + 1e-5F;
}

struct codes codes_make(const struct turning *turning, uint32_t blocks, uint8_t *bytes)
{
    double means[MOST_BLOCKS];
    turning_blocks(turning, blocks, means);
    return (struct codes){bytes, quantize(means, blocks, bytes)};
}

/* As a block slides, its mean moves by the difference of the headings at its ends. */
static double fastest_drift(const struct view *view, uint32_t stride)
{
    float low[2 * NOTCHES], high[2 * NOTCHES], sums[NOTCHES / FEWEST_BLOCKS] = {0}, most = 0;
    const struct step *step = view->steps;
    for (uint32_t i = 0; i < NOTCHES + stride; i++) {
        low[i] = high[i] = (float)step->heading;
        for (; step[1].start < (i + 1.0) / NOTCHES; step++) {
            low[i] = lesserf((float)step[1].heading, low[i]);
            high[i] = greaterf((float)step[1].heading, high[i]);
        }
    }
    for (uint32_t i = 0; i < NOTCHES; i++)
        sums[i & (stride - 1)] += greaterf(high[i + stride] - low[i], high[i] - low[i + stride]);
    for (uint32_t phase = 0; phase < stride; phase++)
        most = greaterf(sums[phase], most);
    return most;
}

void code_table_fill(struct code_table *table, const struct view *view, double variation,
                     uint32_t blocks, bool vectors)
{
    uint32_t stride = NOTCHES / blocks;
    double fine[NOTCHES], means[MOST_BLOCKS] = {0};
    turning_blocks(&view->turning, NOTCHES, fine);
    for (uint32_t i = 0; i < NOTCHES; i++)
        means[i / stride] += fine[i] /= stride;
    table->error = 0;
    for (uint32_t phase = 0; phase < stride; phase++) {
        uint8_t *row = table->bytes + 2 * phase * blocks;
        table->error = greaterf(quantize(means, blocks, row), table->error);
        memcpy(row + blocks, row, blocks);
        for (uint32_t block = 0, notch = phase; block < blocks; block++, notch += stride) {
            table->starts[notch] = (uint16_t)(2 * phase * blocks + block);
            means[block] += fine[(notch + stride) % NOTCHES] - fine[notch];
        }
    }
    table->blocks = blocks;
    table->drift = (float)(lesser(fastest_drift(view, stride), variation) * 1.001 / NOTCHES);
    table->vectors = vectors;
}

/* `below` counts the blocks in which the query is not above the match. */
static void bound_plain(const struct code_table *table, struct codes codes, const uint16_t *notches,
                        size_t count, float slack, float *bounds)
{
    float blocks = (float)table->blocks, error = (table->error + codes.error) * blocks;
    for (size_t i = 0; i < count; i++) {
        const uint8_t *own = table->bytes + table->starts[notches[i]];
        int gaps = 0, below = 0;
        for (uint32_t b = 0; b < table->blocks; b++) {
            gaps += abs(own[b] - codes.bytes[b]);
            below += own[b] <= codes.bytes[b];
        }
        bounds[i] =
            ((float)gaps / PER_RADIAN - error) / (blocks + fabsf(2 * (float)below - blocks)) -
            slack;
    }
}

#ifdef OGRSIM_AVX2
#include <immintrin.h>

/* In each quarter, the sum of the gaps and then 255 times the count. */
TARGET_AVX2 static inline __m256i compare_bytes(const uint8_t *own, __m256i other)
{
    __m256i bytes = _mm256_loadu_si256((const void *)own);
    __m256i below = _mm256_cmpeq_epi8(_mm256_max_epu8(bytes, other), other);
    return _mm256_sad_epu8(bytes, other) +
           _mm256_slli_epi64(_mm256_sad_epu8(below, _mm256_setzero_si256()), 32);
}

TARGET_AVX2 static inline __m128i sum_quarters(__m256i a, __m256i b)
{
    __m256i pairs = _mm256_unpacklo_epi64(a, b) + _mm256_unpackhi_epi64(a, b);
    return _mm256_castsi256_si128(pairs) + _mm256_extracti128_si256(pairs, 1);
}

TARGET_AVX2 static void bound_avx2(const struct code_table *table, struct codes codes,
                                   const uint16_t *notches, size_t count, float slack,
                                   float *bounds)
{
    float blocks = (float)table->blocks, error = (table->error + codes.error) * blocks;
    for (size_t first = 0; first < count; first += 4) {
        __m256i sums[4] = {{0}};
        for (uint32_t b = 0; b < table->blocks; b += 32) {
            __m256i other = _mm256_loadu_si256((const void *)(codes.bytes + b));
            for (size_t i = 0; i < 4; i++)
                sums[i] +=
                    compare_bytes(table->bytes + table->starts[notches[first + i]] + b, other);
        }
        __m128 early = _mm_cvtepi32_ps(sum_quarters(sums[0], sums[1])),
               late = _mm_cvtepi32_ps(sum_quarters(sums[2], sums[3]));
        __m128 gaps = _mm_shuffle_ps(early, late, _MM_SHUFFLE(2, 0, 2, 0)),
               uneven =
                   _mm_shuffle_ps(early, late, _MM_SHUFFLE(3, 1, 3, 1)) * (2.0F / 255) - blocks;
        _mm_storeu_ps(bounds + first,
                      (gaps / PER_RADIAN - error) / (blocks + _mm_max_ps(uneven, -uneven)) - slack);
    }
}
#endif

/* Each bound holds for a span of notches, of which the given one is just past the middle. */
static void bound_spans(const struct code_table *table, struct codes codes, const uint16_t *notches,
                        size_t count, uint32_t span, float *bounds)
{
    float slack = table->drift * (float)(span | 1) / 2;
#ifdef OGRSIM_AVX2
    if (table->vectors) {
        bound_avx2(table, codes, notches, count, slack, bounds);
        return;
    }
#endif
    bound_plain(table, codes, notches, count, slack, bounds);
}

void codes_bound(const struct code_table *table, struct codes codes, const uint16_t *notches,
                 size_t count, float *bounds)
{
    bound_spans(table, codes, notches, count, 1, bounds);
}

/* The spans that are still in question. */
struct spans {
    uint16_t notches[NOTCHES];
    float bounds[NOTCHES];
    size_t count;
    uint32_t span;
};

static void open_spans(const struct code_table *table, struct codes codes, struct spans *spans)
{
    for (uint32_t i = 0; i < WIDE_SPANS; i++)
        spans->notches[i] = (uint16_t)(i * WIDE_SPAN + WIDE_SPAN / 2);
    spans->count = WIDE_SPANS;
    spans->span = WIDE_SPAN;
    bound_spans(table, codes, spans->notches, WIDE_SPANS, WIDE_SPAN, spans->bounds);
}

/* Drops the spans whose bound is past `cut`, and divides each of the others in four. */
static void divide_spans(const struct code_table *table, struct codes codes, float cut,
                         struct spans *spans)
{
    uint16_t kept[NOTCHES / 4];
    size_t count = 0;
    for (size_t i = 0; i < spans->count; i++) {
        kept[count] = spans->notches[i];
        count += spans->bounds[i] <= cut;
    }
    uint32_t span = spans->span /= 4;
    for (size_t i = 0; i < count; i++) {
        for (uint32_t part = 0; part < 4; part++)
            spans->notches[4 * i + part] = (uint16_t)(kept[i] + part * span + span / 2 - 2 * span);
    }
    spans->count = 4 * count;
    bound_spans(table, codes, spans->notches, spans->count, span, spans->bounds);
}

static float least_bound(const struct spans *spans)
{
    float least[4] = {INFINITY, INFINITY, INFINITY, INFINITY};
    for (size_t first = 0; first < spans->count; first += 4) {
#pragma GCC unroll 1
        for (size_t i = 0; i < 4; i++)
            least[i] = lesserf(spans->bounds[first + i], least[i]);
    }
    return lesserf(lesserf(least[0], least[1]), lesserf(least[2], least[3]));
}

float codes_least(const struct code_table *table, struct codes codes, float cut, uint32_t *notch)
{
    struct spans spans;
    open_spans(table, codes, &spans);
    float least = least_bound(&spans);
    while (least <= cut && spans.span > 1) {
        /* Without the slack of its span, a bound is that of one notch. */
        cut = lesserf(least + table->drift * (float)spans.span / 2, cut);
        divide_spans(table, codes, cut, &spans);
        least = least_bound(&spans);
    }
    *notch = 0;
    for (size_t i = 0; least <= cut && i < spans.count; i++)
        *notch = spans.bounds[i] == least ? spans.notches[i] : *notch;
    return lesserf(least, cut * (1 + 1e-6F) + 1e-9F);
}

void codes_mark(const struct code_table *table, struct codes codes, float cut, bool *open)
{
    struct spans spans;
    open_spans(table, codes, &spans);
    while (spans.span > 1)
        divide_spans(table, codes, cut, &spans);
    memset(open, 0, NOTCHES * sizeof *open);
    for (size_t i = 0; i < spans.count; i++)
        open[spans.notches[i]] = spans.bounds[i] <= cut;
}
