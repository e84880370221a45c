// What a program asks the driver to open: a path, and search options.
#ifndef OGRSIM_DRIVER_REQUEST_H
#define OGRSIM_DRIVER_REQUEST_H

#include <map>

#include "library.h"

namespace sim
{

class Request
{
public:
    /** `name` is a path or a connection string. Open options outrank those of the string. */
    Request(const char *name, CSLConstList open_options);

    const std::string &path() const
    {
        return m_path;
    }
    bool is_connection() const
    {
        return m_is_connection;
    }
    /** Whether every indexed feature is a query. */
    bool is_self() const;
    Owned<ogrsim_options> options() const;
    /** The same request as one connection string. */
    std::string connection() const;

    /** Equal for requests that give the same rows. Empty where that cannot be known. */
    std::string key() const;

    /** The XML that declares the open options to GDAL. */
    static std::string describe_options();

private:
    void add(const char *setting, bool must_be_known);

    std::string m_path;
    bool m_is_connection;
    std::multimap<std::string, std::string> m_options; // by the library's name
};

} // namespace sim

#endif
