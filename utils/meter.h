/* The progress bar, on stderr. Quick work shows none. */
#ifndef OGRSIM_UTILS_METER_H
#define OGRSIM_UTILS_METER_H

#include <stdbool.h>

struct meter {
    bool hidden;
    bool terminal;
    double started, drawn; /* seconds */
    double complete;
    int ticks;  /* shown so far, where stderr is no terminal */
    bool shown; /* on a line that is not yet ended */
};

struct meter meter_make(bool hidden);
void meter_update(struct meter *meter, double complete, const char *stage);

/** Makes way for a line of text. */
void meter_clear(struct meter *meter);

#endif
