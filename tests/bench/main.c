#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <gdal.h>

#include "bench.h"
#include "support/random.h"

enum { REPEATS = 7 };

ogrsim_error *bench_error;

void must(ogrsim_status status)
{
    if (status != OGRSIM_OK) {
        fprintf(stderr, "ogrsim-bench: %s\n", ogrsim_error_message(bench_error));
        exit(1);
    }
}

void *must_have(void *memory)
{
    if (!memory) {
        fprintf(stderr, "ogrsim-bench: out of memory, or GEOS failed\n");
        exit(1);
    }
    return memory;
}

uint32_t *draw_queries(const ogrsim_index *index, size_t count)
{
    uint32_t *queries = must_have(array_create(count, sizeof *queries));
    struct random random = {1};
    for (size_t i = 0; i < count;) {
        queries[i] = (uint32_t)random_below(&random, index->census.features);
        i += index_place(index, queries[i])->slot != NONE;
    }
    return queries;
}

double time_search(const ogrsim_index *index, const uint32_t *queries, size_t count,
                   const char *method, const char *threads, double *kth, ogrsim_stats *stats)
{
    struct buffer fids = {0};
    for (size_t i = 0; i < count; i++)
        buffer_format(&fids, "%s%" PRId64, i ? "," : "", index_entry(index, queries[i])->fid);
    ogrsim_options *options = must_have(ogrsim_options_create());
    must(ogrsim_options_set(options, "fid", buffer_text(&fids), bench_error));
    must(ogrsim_options_set(options, "method", method, bench_error));
    must(ogrsim_options_set(options, "threads", threads, bench_error));
    ogrsim_search *search;
    must(ogrsim_search_open(index, options, &search, bench_error));
    double start = clock_seconds();
    for (const ogrsim_row *row;;) {
        must(ogrsim_search_next(search, &row, bench_error));
        if (!row)
            break;
        if (kth)
            kth[ogrsim_search_stats(search)->queries - 1] = row->score->distance;
    }
    double seconds = clock_seconds() - start;
    if (stats)
        *stats = *ogrsim_search_stats(search);
    ogrsim_search_close(search);
    ogrsim_options_destroy(options);
    buffer_free(&fids);
    return seconds;
}

static int compare_seconds(const void *a, const void *b)
{
    return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

/* One and two threads take turns, so that a busy moment of the machine falls on both. */
static void bench_exact(const ogrsim_index *index, size_t count)
{
    uint32_t *queries = draw_queries(index, count);
    ogrsim_stats stats;
    double first = time_search(index, queries, count, "exact", "1", NULL, &stats);
    double one[REPEATS], two[REPEATS], each = 1 / (double)count;
    for (int i = 0; i < REPEATS; i++) {
        one[i] = time_search(index, queries, count, "exact", "1", NULL, NULL);
        two[i] = time_search(index, queries, count, "exact", "2", NULL, NULL);
    }
    qsort(one, REPEATS, sizeof *one, compare_seconds);
    qsort(two, REPEATS, sizeof *two, compare_seconds);
    printf("{\"first\": %g, \"seconds\": %g, \"two_threads\": %g, \"candidates\": %g, "
           "\"evaluations\": %g}\n",
           first * each, one[REPEATS / 2] * each, two[REPEATS / 2] * each,
           (double)stats.candidates * each, (double)stats.exact_evaluations * each);
    free(queries);
}

static void bench_scan(const ogrsim_index *index, size_t count)
{
    uint32_t *queries = draw_queries(index, count);
    double *scanned = must_have(array_create(count, sizeof *scanned));
    double *walked = must_have(array_create(count, sizeof *walked));
    time_search(index, queries, count, "exact", "1", walked, NULL);
    double exact = time_search(index, queries, count, "exact", "1", NULL, NULL);
    double scan = time_search(index, queries, count, "scan", "1", scanned, NULL);
    size_t agreed = 0;
    for (size_t i = 0; i < count; i++)
        agreed += scanned[i] == walked[i];
    printf("{\"seconds\": %g, \"exact\": %g, \"agreed\": %zu}\n", scan / (double)count,
           exact / (double)count, agreed);
    free(queries);
    free(scanned);
    free(walked);
}

int main(int argc, char **argv)
{
    static const struct {
        const char *name;
        void (*run)(const ogrsim_index *index, size_t count);
    } parts[] = {
        {"exact", bench_exact},
        {"scan", bench_scan},
        {"geos-ordered", bench_geos_ordered},
        {"geos-scan", bench_geos_scan},
    };
    GDALAllRegister();
    bench_error = must_have(ogrsim_error_create());
    for (size_t i = 0; argc == 4 && i < COUNT_OF(parts); i++) {
        if (strcmp(argv[1], parts[i].name) != 0)
            continue;
        ogrsim_index *index;
        must(ogrsim_index_open(argv[2], &index, bench_error));
        parts[i].run(index, strtoul(argv[3], NULL, 10));
        ogrsim_index_close(index);
        return 0;
    }
    fprintf(stderr, "Usage: ogrsim-bench PART INDEX COUNT\n");
    return 2;
}
