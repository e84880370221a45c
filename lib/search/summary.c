/* What a finished search says of itself. */
#include <inttypes.h>

#include "core/text.h"
#include "metrics/measure.h"
#include "search/search.h"

void search_summarize(const ogrsim_search *search)
{
    const ogrsim_stats *stats = &search->stats;
    const struct measure *measure = &search->plan.index->measure;
    report_summary(&search->reporter,
                   "%" PRId64 " row%s for %" PRId64 " quer%s (-metric %s -ignore %s) in %.2f s",
                   stats->rows, plural((uint64_t)stats->rows), stats->queries,
                   stats->queries == 1 ? "y" : "ies", measure->metric->name,
                   ignore_to_text(measure->ignore).text,
                   stats->open_seconds + stats->search_seconds + stats->write_seconds);
}
