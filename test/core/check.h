/*
 * check.h
 *		Assertions, and the registration of tests.
 */
#ifndef SKETCH_TEST_CHECK_H
#define SKETCH_TEST_CHECK_H

#include "algorithms/algorithm.h"
#include "host.h"

#define LENGTH_OF(array) (sizeof(array) / sizeof((array)[0]))

/* A check that fails says where, and with what values, and aborts. */
#define CHECK(condition)                                                                           \
	((condition) ? (void) 0 : check_failed(__FILE__, __LINE__, "%s", #condition))
#define CHECK_EQ(a, b) check_order(a, b, true, __FILE__, __LINE__, #a " == " #b)
#define CHECK_LE(a, b) check_order(a, b, false, __FILE__, __LINE__, #a " <= " #b)
#define CHECK_NEAR(a, b, margin) check_near(a, b, margin, __FILE__, __LINE__, #a " is near " #b)

/* body(context) must fail in this way, with a message that contains "words". */
#define CHECK_FAILS(body, context, failure, words)                                                 \
	check_fails(body, context, failure, words, __FILE__, __LINE__)

extern void check_failed(const char *file, int line, const char *format, ...)
	__attribute__((noreturn, format(printf, 3, 4)));
extern void check_order(uint64_t a, uint64_t b, bool equal, const char *file, int line,
						const char *text);
extern void check_near(double a, double b, double margin, const char *file, int line,
					   const char *text);
extern void check_fails(void (*body)(void *context), void *context, Failure failure,
						const char *words, const char *file, int line);

/* Says which case is being tried, for a check that fails later. */
extern void note(const char *format, ...) __attribute__((format(printf, 1, 2)));

/* Holds whatever a test makes.  A test with many rounds resets it between them. */
extern Arena *test_arena;

typedef struct Test
{
	const char *name;
	void (*run)(void);
	void (*run_for)(AlgorithmId algorithm);
	struct Test *next;
} Test;

extern void test_register(Test *test);

/* "usual" times SKETCH_TEST_SCALE */
extern uint32_t test_rounds(uint32_t usual);

#define REGISTER_TEST(function, member)                                                            \
	static __attribute__((constructor)) void register_##function(void)                             \
	{                                                                                              \
		static Test test = {.name = #function, .member = (function)};                              \
		test_register(&test);                                                                      \
	}

#define TEST(function)                                                                             \
	static void function(void);                                                                    \
	REGISTER_TEST(function, run)                                                                   \
	static void function(void)

/* Runs once for each row of the table of algorithms, which it gets as "algorithm". */
#define TEST_EACH_ALGORITHM(function)                                                              \
	static void function(AlgorithmId algorithm);                                                   \
	REGISTER_TEST(function, run_for)                                                               \
	static void function(AlgorithmId algorithm)

#endif
