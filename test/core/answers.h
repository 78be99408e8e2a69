/*
 * answers.h
 *		Asks a sketch every question, and checks the promises about the answers.
 */
#ifndef SKETCH_TEST_ANSWERS_H
#define SKETCH_TEST_ANSWERS_H

#include "core/ask/distribution.h"
#include "sketches.h"

/* Returns false if the sketch says that, without a sample, it cannot tell. */
extern bool ask_distribution(const Summary *counts, Distribution *distribution);

/* What holds for anything that decodes: no answer is impossible, and all agree. */
extern void check_possible(const Summary *counts);
extern void check_changes_possible(const Summary *old, const Summary *new);

/* What holds for a count sketch of this input, and for any exact sketch of it. */
extern void check_true(const Summary *counts, const Input *input);

#endif
