// The layer "matches": the rows of a search, computed when they are read. Each query owns as many
// FIDs as it can have rows, so a FID names a query and a rank whatever else has been computed.
#ifndef OGRSIM_DRIVER_MATCHES_LAYER_H
#define OGRSIM_DRIVER_MATCHES_LAYER_H

#include "layer.h"

namespace sim
{

class MatchesLayer final : public Layer
{
public:
    /** `session` must outlive the layer. */
    MatchesLayer(GDALDataset *dataset, Session &session, bool is_self);

    GIntBig GetFeatureCount(int force) override;

    /** While set, a forced count searches as much as it must, and is never -1. */
    void insist_on_count(bool insist)
    {
        m_must_count = insist;
    }

private:
    struct Pass;

    std::unique_ptr<Cursor> open_cursor() override;
    Feature fetch(int64_t fid) override;
    bool find_extent(OGREnvelope *extent, bool force) override;

    bool is_small(const Pass &pass) const;

    Session &m_session;
    const bool m_is_self;
    const int64_t m_fids_per_answer;
    bool m_must_count = false;
};

} // namespace sim

#endif
