/*
 * trie_builder.c
 *		Builds a trie from rows and from other tries, in bounded memory.
 */
#include "core/prefix/trie_builder.h"

/* Each merge passes over all the nodes, so this many times as many rows wait for it. */
#define ROWS_PER_NODE 2

/* Long prefixes get fewer nodes, and fewer wait.  These allow for any IPv6 address. */
#define BYTES_PER_NODE 32
#define BYTES_PER_ROW 20

/* The arrays start this small, for the sake of a union of a few small sketches. */
#define FIRST_ROWS 8
#define FIRST_BYTES 128

struct TrieBuilder
{
	Arena *arena;
	KindCode kind;
	uint32_t limit; /* on nodes, after a merge */

	Trie trie;
	uint32_t nodes_allocated;
	uint8_t *node_bytes;

	Prefix *rows;
	uint32_t row_count;
	uint32_t rows_allocated;
	uint8_t *row_bytes;
	size_t bytes_used;
	size_t bytes_allocated;
};

TrieBuilder *
trie_builder_create(const Shape *shape, Arena *arena)
{
	TrieBuilder *const builder = ARENA_ZEROS(arena, TrieBuilder, 1);

	builder->arena = arena;
	builder->kind = (KindCode) shape->kind[0];
	trie_builder_set_limit(builder, &shape->settings);
	return builder;
}

void
trie_builder_set_limit(TrieBuilder *builder, const Settings *settings)
{
	builder->limit = trie_node_limit(settings);
}

/* The bytes that a prefix needs outside its struct. */
static inline uint32_t
outer_size(const Prefix *prefix)
{
	return prefix->length > PREFIX_WORD_BITS ? prefix_size(prefix) : 0;
}

static size_t
outer_bytes(const Trie *trie)
{
	size_t bytes = 0;

	for (uint32_t i = 0; i < trie->count; i++)
		bytes += outer_size(&trie->nodes[i]);
	return bytes;
}

/* Copies the bytes of the prefixes to a new block of "size" bytes, which replaces *block. */
static void
move_bytes(Prefix *prefixes, uint32_t count, uint8_t **block, size_t size, Arena *arena)
{
	uint8_t *const moved = arena_zero(arena, size + PREFIX_PADDING);
	uint8_t *next = moved;

	for (uint32_t i = 0; i < count && size > 0; i++)
	{
		const uint32_t own = outer_size(&prefixes[i]);

		if (own > 0)
			prefixes[i].bytes = memcpy(next, prefixes[i].bytes, own);
		next += own;
	}
	if (*block != NULL)
		arena_free(*block);
	*block = moved;
}

static void
grow_array(Prefix **array, uint32_t count, uint32_t allocated, Arena *arena)
{
	Prefix *const grown = ARENA_ARRAY(arena, Prefix, allocated);

	if (*array != NULL)
	{
		memcpy(grown, *array, count * sizeof(Prefix));
		arena_free(*array);
	}
	*array = grown;
}

static void
merge_rows(TrieBuilder *builder)
{
	Trie *const trie = &builder->trie;
	const size_t room = (size_t) builder->limit * BYTES_PER_NODE;

	if (builder->nodes_allocated < trie->count + builder->row_count)
	{
		builder->nodes_allocated = builder->limit + builder->rows_allocated;
		grow_array(&trie->nodes, trie->count, builder->nodes_allocated, builder->arena);
	}

	/* The nodes make way for the rows, so that the merge can fill their array from its start. */
	const Trie moved = {
		memmove(trie->nodes + builder->row_count, trie->nodes, trie->count * sizeof(Prefix)),
		trie->count};

	*trie = trie_merge(moved, builder->rows, builder->row_count, trie->nodes, builder->arena);
	trie_collapse(trie, builder->limit, builder->arena);

	size_t bytes = outer_bytes(trie);

	for (; bytes > room; bytes = outer_bytes(trie))
		trie_collapse(trie, trie_count_to_try(trie, bytes, room), builder->arena);
	move_bytes(trie->nodes, trie->count, &builder->node_bytes, bytes, builder->arena);
	builder->row_count = 0;
	builder->bytes_used = 0;
}

/* Sees to it that one more row of "size" bytes can wait. */
static NEVER_INLINE void
make_room(TrieBuilder *builder, uint32_t size)
{
	const uint32_t most_rows = ROWS_PER_NODE * builder->limit;
	const size_t most_bytes = (size_t) most_rows * BYTES_PER_ROW;

	if (builder->row_count == most_rows || builder->bytes_used + size > most_bytes)
		merge_rows(builder);
	if (builder->row_count == builder->rows_allocated)
	{
		builder->rows_allocated =
			(uint32_t) clamp_u64(2 * (uint64_t) builder->rows_allocated, FIRST_ROWS, most_rows);
		grow_array(&builder->rows, builder->row_count, builder->rows_allocated, builder->arena);
	}
	if (builder->bytes_used + size > builder->bytes_allocated)
	{
		builder->bytes_allocated =
			clamp_u64(2 * (builder->bytes_used + size), FIRST_BYTES, most_bytes);
		move_bytes(builder->rows, builder->row_count, &builder->row_bytes, builder->bytes_allocated,
				   builder->arena);
	}
}

static ALWAYS_INLINE void
add_node(TrieBuilder *builder, Prefix node)
{
	const uint32_t size = outer_size(&node);

	if (UNLIKELY(builder->row_count == builder->rows_allocated ||
				 builder->bytes_used + size > builder->bytes_allocated))
		make_room(builder, size);
	if (size > 0)
		node.bytes = memcpy(builder->row_bytes + builder->bytes_used, node.bytes, size);
	builder->bytes_used += size;
	builder->rows[builder->row_count++] = node;
}

void
trie_builder_add_key(TrieBuilder *builder, Key key, uint64_t weight)
{
	uint8_t room[TRIE_NODE_ROOM];
	Prefix node = trie_node_of_key(builder->kind, key, room);

	node.weight = weight;
	add_node(builder, node);
}

void
trie_builder_add_rows(TrieBuilder *builder, const Row *rows, uint32_t count)
{
	for (const Row *row = rows; row < rows + count; row++)
	{
		if (key_is_ipv4(builder->kind, row->key) && builder->row_count < builder->rows_allocated)
		{
			builder->rows[builder->row_count] = prefix_of_ipv4(row->key);
			builder->rows[builder->row_count++].weight = row->weight;
		}
		else
			trie_builder_add_key(builder, row->key, row->weight);
	}
}

void
trie_builder_add_tally(TrieBuilder *builder, const Tally *tally)
{
	for (uint32_t i = 0; i < tally->size; i++)
	{
		const TallyEntry *const entry = tally_at(tally, i);

		trie_builder_add_key(builder, entry->key, entry->count);
	}
}

void
trie_builder_add_summary(TrieBuilder *builder, const Summary *part)
{
	for (uint32_t i = 0; part->exact && i < part->name_count; i++)
		trie_builder_add_key(builder, part->names[i].key, part->names[i].count.lower);
	for (uint32_t i = 0; !part->exact && i < part->trie.count; i++)
		add_node(builder, part->trie.nodes[i]);
}

Trie
trie_builder_finish(const TrieBuilder *builder, Arena *arena)
{
	Prefix *const nodes = ARENA_ARRAY(arena, Prefix, builder->trie.count + builder->row_count);

	return trie_merge(builder->trie, builder->rows, builder->row_count, nodes, arena);
}

Trie
trie_of_summary(const Summary *summary, Arena *arena)
{
	TrieBuilder *const builder = trie_builder_create(&summary->shape, arena);

	trie_builder_add_summary(builder, summary);
	return trie_builder_finish(builder, arena);
}
