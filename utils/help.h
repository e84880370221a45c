/* The text of --help. */
#ifndef OGRSIM_UTILS_HELP_H
#define OGRSIM_UTILS_HELP_H

#include <stdio.h>

#include "cli.h"

void help_print_usage(const struct tool *tool, FILE *stream);
void help_print(const struct tool *tool);

#endif
