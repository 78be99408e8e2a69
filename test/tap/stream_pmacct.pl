# A flow collector writes to a stream as it would to a table: pmacctd reads a capture file that this
# test makes up, and the rollup's top talkers are compared with the packets.
use strict;
use warnings FATAL => 'all';

use IPC::Run;
use List::Util qw(sum);
use PostgreSQL::Test::Utils;
use SketchTest;
use Test::More;

my ($pmacctd) = grep { -x } map { "$_/pmacctd" } split(/:/, $ENV{PATH}), '/usr/sbin';

plan skip_all => 'pmacctd is not installed' unless $pmacctd;

my $PACKETS = 60_000;
my $START = 1_767_225_600;    # 2026-01-01 00:00 UTC
my $MINUTES = 3;

my $node = new_node('main');

$node->start;
$node->safe_psql(
	'postgres', q{
	CREATE EXTENSION sketch;
	CREATE TABLE acct (
		ip_src inet NOT NULL, ip_dst inet NOT NULL, port_src int, port_dst int, ip_proto smallint,
		packets int NOT NULL, bytes bigint NOT NULL, stamp_inserted timestamp NOT NULL, stamp_updated timestamp
	) USING hc_stream;
	SELECT hc_create_rollup('talkers', 'acct', time_column => 'stamp_inserted', bucket => '1 minute',
		tiers => '{"1 hour": null}',
		measures => 'sum(packets) AS packets, sum(bytes) AS bytes, hc_sum_agg(ip_src, bytes) AS sources')});

# UDP packets over Ethernet, cut after their headers, from 20,000 hosts of which a few send the most.
my $capture = pack 'LSSlLLL', 0xa1b2c3d4, 2, 4, 0, 0, 65_535, 1;
my %bytes_of;

srand 1;
for my $n (0 .. $PACKETS - 1)
{
	my $source = pack 'N', 0x0a00_0000 + int(20_000**rand);
	my $length = 60 + int rand 1400;
	my $frame =
	    pack('H12H12n', '020000000001', '020000000002', 0x0800)
	  . pack('CCnnnCCna4C4', 0x45, 0, $length, 0, 0, 64, 17, 0, $source, 192, 0, 2, 1 + int rand 4)
	  . pack('nnnn', 1024 + int rand 50, 443, $length - 20, 0);

	$capture .= pack('LLLL', $START + int($n * 60 * $MINUTES / $PACKETS), 0, length $frame, $length + 14) . $frame;
	$bytes_of{ join '.', unpack 'C4', $source } += $length;
}

my ($directory, $host, $port) = ($node->basedir, $node->host, $node->port);
my $user = $node->safe_psql('postgres', 'SELECT current_user');

append_to_file("$directory/flows.pcap", $capture);

# The pipe holds the whole file, so no packet is dropped however slow the writer is.
append_to_file(
	"$directory/pmacctd.conf", <<"END");
daemonize: false
pcap_savefile: $directory/flows.pcap
pcap_savefile_delay: 2
plugins: pgsql
aggregate: src_host,dst_host,src_port,dst_port,proto
plugin_pipe_size: 67108864
plugin_buffer_size: 65536
sql_host: $host
sql_port: $port
sql_db: postgres
sql_user: $user
sql_passwd: unused
sql_table: acct
sql_table_version: 7
sql_optimize_clauses: true
sql_num_protos: true
sql_cache_entries: 131071
sql_history: 1m
sql_history_roundoff: m
sql_refresh_time: 60
sql_dont_try_update: true
sql_use_copy: true
END

# It signals its whole process group when it ends, so it gets one of its own.
local $ENV{TZ} = 'UTC';
IPC::Run::run([ 'setsid', '--wait', $pmacctd, '-f', "$directory/pmacctd.conf" ],
	'&>', \my $output, IPC::Run::timeout($PostgreSQL::Test::Utils::timeout_default));
unlike($output, qr/^ERROR/m, 'pmacctd reports no error');

my @top = (sort { $bytes_of{$b} <=> $bytes_of{$a} or $a cmp $b } keys %bytes_of)[ 0 .. 19 ];

for my $when ('before', 'after')
{
	is($node->safe_psql('postgres', 'SELECT sum(packets), sum(bytes), (SELECT count(*) FROM acct) FROM talkers'),
		join('|', $PACKETS, sum(values %bytes_of), 0),
		"$when a refresh, every packet and byte counts once, and no row is stored");
	is( $node->safe_psql(
			'postgres', q{
			SELECT item, frequency FROM hc_topk((SELECT hc_union_agg(sources) FROM talkers(NULL, NULL)), 20)}),
		join("\n", map { "$_|$bytes_of{$_}" } @top),
		"$when a refresh, the top 20 talkers are the true ones, with their bytes");
	$node->safe_psql('postgres', q{SELECT hc_refresh_rollup('talkers')});
}

done_testing();
