/* Small arithmetic helpers. */
#ifndef OGRSIM_CORE_NUMERIC_H
#define OGRSIM_CORE_NUMERIC_H

#include <math.h>

#define PI 3.14159265358979323846
#define DEGREE (PI / 180)

/* One instruction each, unlike fmin() and fmax(). If either argument is NaN they return `b`. */

static inline double lesser(double a, double b)
{
    return a < b ? a : b;
}

static inline double greater(double a, double b)
{
    return a > b ? a : b;
}

static inline float lesserf(float a, float b)
{
    return a < b ? a : b;
}

static inline float greaterf(float a, float b)
{
    return a > b ? a : b;
}

/** NaN gives `low`. */
static inline double clamp(double value, double low, double high)
{
    return lesser(greater(value, low), high);
}

/** The nearest float that is not above `value`. */
static inline float float_below(double value)
{
    float near = (float)value;
    return near > value ? nextafterf(near, -INFINITY) : near;
}

static inline float float_above(double value)
{
    return -float_below(-value);
}

#endif
