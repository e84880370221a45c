#include "search/stream.h"

#include <stdatomic.h>
#include <stdlib.h>

#include "core/numeric.h"
#include "core/pipeline.h"

enum {
    JOB_QUERIES = 128,    /* at the most */
    JOB_HITS = 4096,      /* a job pauses once it holds this many */
    JOBS_PER_THREAD = 64, /* enough to work on while one slow query holds up the order */
    HITS_AHEAD = 1 << 19
};

/* Long enough to hide the locking, and short enough to share the work evenly. */
#define JOB_SECONDS 0.0005
/* A job that takes longer pauses, so that progress is shown and a cancel is heard. */
#define JOB_PATIENCE 0.1

struct job {
    size_t next, end; /* the queries that it has yet to run */
    struct answer answers[JOB_QUERIES];
    size_t answer_count;
    struct hit *hits;
    size_t hit_count, hit_capacity;
    double seconds;
    ogrsim_status status;
};

struct stream {
    const struct plan *plan;
    const uint32_t *positions;
    size_t count, k;
    atomic_bool stopping;
    size_t threads;
    struct finder *finders;
    struct pipeline *pipeline;
    struct job *jobs; /* a ring */
    size_t job_count, submitted_jobs, submitted_queries;
    size_t job_size, jobs_ahead; /* both follow what the last job met */
    struct job *current;
    size_t next_answer, next_hit, answered;
};

static ogrsim_status run_query(const struct stream *stream, struct finder *finder, struct job *job)
{
    size_t position = stream->positions ? stream->positions[job->next] : job->next;
    uint32_t query = queries_number(&stream->plan->queries, position);
    if (!finder->probe && !finder_create(finder, stream->plan))
        return OGRSIM_ERROR_MEMORY;
    finder->effort = (struct effort){0};
    ogrsim_status status = finder_run(finder, query, stream->k);
    size_t count = finder->hits.count;
    if (status != OGRSIM_OK)
        return status;
    if (!RESERVE(job->hits, job->hit_capacity, job->hit_count + count + 1))
        return OGRSIM_ERROR_MEMORY;
    if (job->hits && count > 0)
        memcpy(job->hits + job->hit_count, finder->hits.items, count * sizeof *job->hits);
    job->hit_count += count;
    job->answers[job->answer_count++] =
        (struct answer){position, query, NULL, count, finder->effort};
    job->next++;
    return OGRSIM_OK;
}

static void run_job(void *context, void *data, size_t worker)
{
    struct stream *stream = context;
    struct job *job = data;
    double start = clock_seconds();
    job->answer_count = job->hit_count = 0;
    do {
        job->status = run_query(stream, &stream->finders[worker], job);
        job->seconds = clock_seconds() - start;
    } while (job->status == OGRSIM_OK && job->next < job->end && job->hit_count < JOB_HITS &&
             job->seconds < JOB_PATIENCE && !atomic_load(&stream->stopping));
}

struct stream *stream_create(const struct plan *plan, const uint32_t *positions, size_t count,
                             size_t k)
{
    struct stream *stream = malloc(sizeof *stream);
    if (!stream)
        return NULL;
    size_t threads = larger(smaller(plan->threads, count), 1);
    size_t jobs = threads > 1 ? smaller(threads * JOBS_PER_THREAD, count) : 1;
    *stream = (struct stream){
        .plan = plan,
        .positions = positions,
        .count = count,
        .k = k,
        .threads = threads,
        .finders = array_create(threads, sizeof(struct finder)),
        .pipeline = pipeline_create(threads, jobs, run_job, stream),
        .jobs = array_create(jobs, sizeof(struct job)),
        .job_count = jobs,
        .job_size = 1,
        .jobs_ahead = threads,
    };
    if (stream->finders && stream->pipeline && stream->jobs)
        return stream;
    stream_destroy(stream);
    return NULL;
}

void stream_destroy(struct stream *stream)
{
    if (!stream)
        return;
    atomic_store(&stream->stopping, true);
    pipeline_destroy(stream->pipeline);
    for (size_t i = 0; stream->finders && i < stream->threads; i++)
        finder_free(&stream->finders[i]);
    for (size_t i = 0; stream->jobs && i < stream->job_count; i++)
        free(stream->jobs[i].hits);
    free(stream->finders);
    free(stream->jobs);
    free(stream);
}

static void adapt(struct stream *stream, struct job *done)
{
    double queries = (double)done->answer_count;
    double by_time = JOB_SECONDS * queries / greater(done->seconds, 1e-9);
    double by_hits = JOB_HITS / 2.0 * queries / ((double)done->hit_count + 1);
    double most = lesser(2 * (double)stream->job_size, JOB_QUERIES);
    stream->job_size = (size_t)clamp(lesser(by_time, by_hits), 1, most);
    size_t ahead = smaller(2 * stream->jobs_ahead, HITS_AHEAD / (done->hit_count + 1));
    stream->jobs_ahead = smaller(larger(ahead, stream->threads), stream->job_count);
    if (done->hit_capacity > 4 * (size_t)JOB_HITS) {
        free(done->hits);
        done->hits = NULL;
        done->hit_capacity = 0;
    }
}

/* Gets more answers into `current`, or sets it to NULL at the end. */
static void advance(struct stream *stream)
{
    stream->next_answer = stream->next_hit = 0;
    if (stream->current) {
        adapt(stream, stream->current);
        if (stream->current->next < stream->current->end) {
            run_job(stream, stream->current, 0);
            return;
        }
    }
    while (stream->submitted_queries < stream->count &&
           pipeline_pending(stream->pipeline) < stream->jobs_ahead) {
        struct job *job = &stream->jobs[stream->submitted_jobs++ % stream->job_count];
        job->next = stream->submitted_queries;
        job->end = stream->submitted_queries = smaller(job->next + stream->job_size, stream->count);
        pipeline_submit(stream->pipeline, job);
    }
    stream->current = pipeline_take(stream->pipeline);
}

ogrsim_status stream_next(struct stream *stream, const struct answer **out,
                          const struct reporter *reporter, ogrsim_error *error)
{
    *out = NULL;
    while (!stream->current || stream->next_answer == stream->current->answer_count) {
        ogrsim_status status = stream->current ? stream->current->status : OGRSIM_OK;
        if (status != OGRSIM_OK)
            return index_explain(stream->plan->index, status, error);
        status = report_progress(reporter, (double)stream->answered, (double)stream->count, error);
        if (status != OGRSIM_OK)
            return status;
        advance(stream);
        if (!stream->current)
            return OGRSIM_OK;
    }
    struct answer *answer = &stream->current->answers[stream->next_answer++];
    answer->hits = stream->current->hits + stream->next_hit;
    stream->next_hit += answer->count;
    stream->answered++;
    *out = answer;
    return OGRSIM_OK;
}
