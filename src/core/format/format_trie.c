/*
 * format_trie.c
 *		The stored form of a prefix sketch's trie.
 */
#include "core/format/column.h"
#include "core/format/format_trie.h"

/* Each node leaves out the bytes that it shares with the one before, but keeps at least one. */
void
write_trie(Writer *writer, const Trie *trie)
{
	const uint32_t count = trie->count;
	uint64_t *const lengths = ARENA_ARRAY(writer->arena, uint64_t, 3 * (size_t) count);
	uint64_t *const shared = lengths + count;
	uint64_t *const weights = shared + count;
	uint8_t bytes[TRIE_MAX_BYTES];

	for (uint32_t i = 0; i < count; i++)
	{
		const Prefix *const node = &trie->nodes[i];

		host_poll_at(i);
		lengths[i] = 2 * node->length + node->is_collapsed;
		shared[i] =
			i == 0 ? 0 : min_u64(prefix_common(node - 1, node) / 8, less_u64(prefix_size(node), 1));
		weights[i] = node->weight;
	}
	write_varint(writer, count);
	write_column(writer, lengths, count);
	write_column(writer, shared, count);
	write_column(writer, weights, count);
	for (uint32_t i = 0; i < count; i++)
	{
		prefix_copy_bytes(&trie->nodes[i], bytes);
		write_bytes(writer, bytes + shared[i], prefix_size(&trie->nodes[i]) - shared[i]);
	}
	arena_free(lengths);
}

/* A node may be shorter than the family's byte, if both families were collapsed into it. */
static bool
is_network(const Prefix *node)
{
	return node->length < FAMILY_BITS ||
		   (prefix_byte(node, 0) <= FAMILY_IPV6 && node->length <= prefix_host_length(node));
}

void
read_trie(Reader *reader, Summary *summary)
{
	const uint32_t count =
		read_count(reader, min_u64(trie_node_limit(&summary->shape.settings), reader_left(reader)));
	const uint64_t *const lengths = read_column(reader, count);
	const uint64_t *const shared = read_column(reader, count);
	const uint64_t *const weights = read_column(reader, count);
	Prefix *const nodes = ARENA_ARRAY(reader->arena, Prefix, count);
	uint64_t left = summary->total;
	uint64_t total_size = 0;
	uint64_t last_size = 0;

	for (uint32_t i = 0; i < count; i++)
	{
		const uint64_t size = (lengths[i] / 2 + 7) / 8;

		reader_require(size <= TRIE_MAX_BYTES, "a prefix is too long");
		reader_require(shared[i] <= min_u64(last_size, less_u64(size, 1)),
					   "its prefixes are repeated or out of order");
		total_size += size;
		last_size = size;
	}

	uint8_t *bytes = arena_zero(reader->arena, total_size + PREFIX_PADDING);

	for (uint32_t i = 0; i < count; i++)
	{
		const uint32_t length = (uint32_t) (lengths[i] / 2);
		const uint32_t size = (length + 7) / 8;
		Prefix *const node = &nodes[i];

		host_poll_at(i);
		if (shared[i] > 0)
			memcpy(bytes, node[-1].bytes, shared[i]);
		memcpy(bytes + shared[i], read_bytes(reader, size - shared[i]), size - shared[i]);
		*node = prefix_of_bytes(bytes, length);
		node->is_collapsed = lengths[i] % 2 == 1;
		node->weight = weights[i];
		bytes += size;

		reader_require(length % 8 == 0 || (uint8_t) (bytes[-1] << length % 8) == 0,
					   "a prefix has bits left over");
		reader_require(summary->shape.kind[0] != KIND_INET || is_network(node),
					   "a prefix is not a value of its type");
		reader_require(i == 0 || prefix_compare(node - 1, node) < 0,
					   "its prefixes are repeated or out of order");
		reader_require(node->weight > 0 && node->weight <= left,
					   "its prefixes do not add up to its total");
		left -= node->weight;
	}
	reader_require(left == 0, "its prefixes do not add up to its total");
	summary->trie = (Trie){nodes, count};
}

/* A node may end within a character, so only its whole segments are text. */
void
validate_trie(const Summary *summary)
{
	for (uint32_t i = 0; summary->shape.kind[0] == KIND_TEXT && i < summary->trie.count; i++)
	{
		const Prefix *const node = &summary->trie.nodes[i];
		uint32_t size = node->length / 8;

		host_poll_at(i);
		while (size > 0 && node->bytes[size - 1] != '/')
			size--;
		reader_require(kind_accepts(summary->shape.kind, node->bytes, size),
					   "a prefix is not a value of its type");
	}
}
