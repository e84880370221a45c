/* Runs jobs on several threads and hands them back in the order that they were given.
 *
 * It is built on POSIX threads because an OpenMP runtime ends the process when it cannot start a
 * thread, and hangs in a forked child. A library inside QGIS or Python may do neither. */
#ifndef OGRSIM_CORE_PIPELINE_H
#define OGRSIM_CORE_PIPELINE_H

#include <stdbool.h>
#include <stddef.h>

struct pipeline;

/** `worker` is below the thread count. It is 0 on the thread that calls pipeline_take(). */
typedef void (*pipeline_func)(void *context, void *job, size_t worker);

/** At most `window` jobs may be pending. Helper threads start only once there is work for them,
 *  and if one cannot start, the others do its share. Returns NULL if memory runs out. */
struct pipeline *pipeline_create(size_t threads, size_t window, pipeline_func run, void *context);

/** Waits for the running jobs, and drops those that have not started. */
void pipeline_destroy(struct pipeline *pipeline);

/** Jobs submitted and not yet taken. */
size_t pipeline_pending(const struct pipeline *pipeline);

void pipeline_submit(struct pipeline *pipeline, void *job);

/** The oldest pending job, once it is done, or NULL. The caller runs jobs while it waits. */
void *pipeline_take(struct pipeline *pipeline);

#endif
