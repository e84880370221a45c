// An open index, its search, and the rows so far. QGIS opens a layer many times and draws it on
// other threads, so datasets with the same files and options share one. Any thread may use it.
#ifndef OGRSIM_DRIVER_SESSION_H
#define OGRSIM_DRIVER_SESSION_H

#include <mutex>

#include <ogr_feature.h>

#include "cache.h"
#include "request.h"
#include "selection.h"

namespace sim
{

class Session
{
public:
    static std::shared_ptr<Session> open(const Request &request);
    explicit Session(const Request &request);

    const ogrsim_index *index() const
    {
        return m_index.get();
    }
    bool is_whole() const
    {
        return ogrsim_search_is_whole(m_search.get()) != 0;
    }

    /** A whole search has one answer, and any other has one for each query. */
    int64_t answer_count() const;
    /** No answer has more rows. */
    int64_t longest_answer() const;

    /** A copy, for the caller to release. */
    OGRFeatureDefn *create_definition();
    bool extent(OGREnvelope *extent);
    /** The positions of the queries with these FIDs. */
    Positions find_queries(const Ranges &fids);

    /** Whether all these answers are at hand. */
    bool knows(const Selection &queries, int64_t depth);
    /** The answer to queries[at], at least to that rank. Those after it may be computed ahead. */
    SharedAnswer answer(const Selection &queries, int64_t at, int64_t depth);
    /** Fills `feature` from a saved row, unless the row's query is none of `query_fids`. */
    bool read(const void *saved, const Ranges &query_fids, OGRFeature &feature);

private:
    class Turn;

    // The queries that the search is working through.
    struct Run {
        Positions queries;
        size_t done = 0;
        int64_t depth = 0;
        std::vector<char> ahead; // the row that showed the last query to be over
        int64_t ahead_query = -1;
    };

    static void note(ogrsim_message_kind kind, const char *text, void *session) noexcept;
    void start_run(const Selection &queries, int64_t at, int64_t depth);
    void step();
    SharedAnswer next_answer();

    std::mutex m_mutex;
    std::vector<std::string> m_warnings;
    Owned<ogrsim_index> m_index;
    Owned<ogrsim_search> m_search;
    Cache m_cache;
    Run m_run;
};

} // namespace sim

#endif
