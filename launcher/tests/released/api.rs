//! The release's public types and most of their members. It must keep compiling.
#![allow(warnings)]

const _: fn() = || {
    use flash_proto::Account as T;
    let _ = T::spendable;
    let _ = T::receivable;
    let _ = |t: &T| { let _ = &t.channel; };
    let _ = |t: &T| { let _ = &t.held; };
    let _ = |t: &T| { let _ = &t.arriving; };
    let _ = |t: &T| { let _ = &t.holds; };
    let _ = |t: &T| { let _ = &t.online; };
};
const _: fn() = || {
    use flash_proto::Amount as T;
    let _ = T::from_micros;
    let _ = T::from_units;
    let _ = T::micros;
    let _ = T::to_f64;
    let _ = T::is_zero;
    let _ = T::checked_add;
    let _ = T::checked_sub;
    let _ = T::saturating_add;
    let _ = T::saturating_sub;
    let _ = T::mul_millionths;
};
const _: fn() = || {
    use flash_proto::Channel as T;
    let _ = T::new;
    let _ = |t: &T| { let _ = &t.id; };
    let _ = |t: &T| { let _ = &t.peer; };
    let _ = |t: &T| { let _ = &t.capacity; };
    let _ = |t: &T| { let _ = &t.funded; };
    let _ = |t: &T| { let _ = &t.balance; };
    let _ = |t: &T| { let _ = &t.policy; };
    let _ = |t: &T| { let _ = &t.state; };
    let _ = |t: &T| { let _ = &t.peer_final; };
};
const _: fn() = || {
    use flash_proto::ChannelId as T;
    let _ = T::opened_by;
    let _ = T::is_founding;
    let _ = |t: &T| { let _ = &t.0; };
};
const _: fn() = || {
    use flash_proto::Hold as T;
    let _ = |t: &T| { let _ = &t.incoming; };
    let _ = |t: &T| { let _ = &t.outgoing; };
};
const _: fn() = || {
    use flash_proto::Identity as T;
    let _ = T::from_seed;
    let _ = T::link_secret;
    let _ = T::public_key;
};
const _: fn() = || {
    use flash_proto::Inbound as T;
    let _ = |t: &T| { let _ = &t.total; };
    let _ = |t: &T| { let _ = &t.channels; };
};
const _: fn() = || {
    use flash_proto::Ledger as T;
    let _ = T::start;
    let _ = T::relay;
    let _ = T::track_changes;
    let _ = T::hide_inbound;
    let _ = T::accounts;
    let _ = T::account;
    let _ = T::open_holds;
    let _ = T::totals;
    let _ = T::set_online;
    let _ = T::add_channel;
    let _ = T::set_policy;
    let _ = T::set_state;
    let _ = T::set_peer_final;
    let _ = T::has_changes;
    let _ = T::take_changes;
};
const _: fn() = || {
    use flash_proto::Leg as T;
    let _ = |t: &T| { let _ = &t.channel; };
    let _ = |t: &T| { let _ = &t.amount; };
};
const _: fn() = || {
    use flash_proto::Message as T;
    let _ = T::new;
    let _ = |t: &T| { let _ = &t.part; };
    let _ = |t: &T| { let _ = &t.path; };
    let _ = |t: &T| { let _ = &t.hop; };
    let _ = |t: &T| { let _ = &t.body; };
};
const _: fn() = || {
    use flash_proto::NodeId as T;
    let _ = T::of_newcomer;
    let _ = T::is_founder;
    let _ = |t: &T| { let _ = &t.0; };
};
const _: fn() = || {
    use flash_proto::ParseKeyError as T;
};
const _: fn() = || {
    use flash_proto::PartId as T;
    let _ = |t: &T| { let _ = &t.payment; };
    let _ = |t: &T| { let _ = &t.index; };
};
const _: fn() = || {
    use flash_proto::PaymentId as T;
    let _ = |t: &T| { let _ = &t.sender; };
    let _ = |t: &T| { let _ = &t.number; };
};
const _: fn() = || {
    use flash_proto::Policy as T;
    let _ = T::with_fee;
    let _ = T::is_free;
    let _ = T::fee;
    let _ = T::gross;
    let _ = T::admits;
    let _ = |t: &T| { let _ = &t.base_fee; };
    let _ = |t: &T| { let _ = &t.fee_ppm; };
    let _ = |t: &T| { let _ = &t.min; };
    let _ = |t: &T| { let _ = &t.max; };
    let _ = |t: &T| { let _ = &t.enabled; };
    let _ = |t: &T| { let _ = &t.version; };
};
const _: fn() = || {
    use flash_proto::PublicKey as T;
    let _ = T::link_key;
};
const _: fn() = || {
    use flash_proto::Reading as T;
    let _ = |t: &T| { let _ = &t.forward; };
    let _ = |t: &T| { let _ = &t.backward; };
    let _ = |t: &T| { let _ = &t.policy; };
};
const _: fn() = || {
    use flash_proto::Refusal as T;
    let _ = |t: &T| { let _ = &t.hop; };
    let _ = |t: &T| { let _ = &t.crossed; };
    let _ = |t: &T| { let _ = &t.cause; };
    let _ = |t: &T| { let _ = &t.readings; };
};
const _: fn() = || {
    use flash_proto::Report as T;
    let _ = |t: &T| { let _ = &t.readings; };
    let _ = |t: &T| { let _ = &t.inbound; };
};
const _: fn() = || {
    use flash_proto::Signature as T;
};
const _: fn() = || {
    use flash_proto::Totals as T;
    let _ = |t: &T| { let _ = &t.paid; };
    let _ = |t: &T| { let _ = &t.received; };
    let _ = |t: &T| { let _ = &t.fees_earned; };
};
const _: fn() = || {
    use flash_proto::Walk as T;
    let _ = |t: &T| { let _ = &t.target; };
    let _ = |t: &T| { let _ = &t.amount; };
    let _ = |t: &T| { let _ = &t.tag; };
};
const _: fn() = || {
    use flash_proto::gossip::Signed as T;
    let _ = T::new;
    let _ = T::is_by;
    let _ = T::subject;
    let _ = T::sequence;
    let _ = |t: &T| { let _ = &t.author; };
    let _ = |t: &T| { let _ = &t.news; };
};
const _: fn() = || {
    use flash_proto::Ask as T;
    let _ = |t: &T| matches!(t, T::Nothing { .. });
    let _ = |t: &T| matches!(t, T::Balances { .. });
    let _ = |t: &T| matches!(t, T::BalancesAndInbound { .. });
};
const _: fn() = || {
    use flash_proto::Body as T;
    let _ = T::is_outward;
    let _ = T::name;
    let _ = |t: &T| matches!(t, T::Probe { .. });
    let _ = |t: &T| matches!(t, T::ProbeAck { .. });
    let _ = |t: &T| matches!(t, T::ProbeNack { .. });
    let _ = |t: &T| matches!(t, T::Commit { .. });
    let _ = |t: &T| matches!(t, T::CommitAck { .. });
    let _ = |t: &T| matches!(t, T::CommitNack { .. });
    let _ = |t: &T| matches!(t, T::Confirm { .. });
    let _ = |t: &T| matches!(t, T::ConfirmAck { .. });
    let _ = |t: &T| matches!(t, T::Reverse { .. });
    let _ = |t: &T| matches!(t, T::ReverseAck { .. });
};
const _: fn() = || {
    use flash_proto::Cause as T;
    let _ = |t: &T| matches!(t, T::Liquidity { .. });
    let _ = |t: &T| matches!(t, T::PartSize { .. });
    let _ = |t: &T| matches!(t, T::Disabled { .. });
    let _ = |t: &T| matches!(t, T::UnknownChannel { .. });
    let _ = |t: &T| matches!(t, T::PeerDown { .. });
    let _ = |t: &T| matches!(t, T::Busy { .. });
    let _ = |t: &T| matches!(t, T::StaleFee { .. });
    let _ = |t: &T| matches!(t, T::Loop { .. });
    let _ = |t: &T| matches!(t, T::DeadEnd { .. });
};
const _: fn() = || {
    use flash_proto::ChannelMessage as T;
    let _ = |t: &T| matches!(t, T::Open { .. });
    let _ = |t: &T| matches!(t, T::Opened { .. });
    let _ = |t: &T| matches!(t, T::Close { .. });
};
const _: fn() = || {
    use flash_proto::ChannelState as T;
    let _ = |t: &T| matches!(t, T::Opening { .. });
    let _ = |t: &T| matches!(t, T::Open { .. });
    let _ = |t: &T| matches!(t, T::Closing { .. });
    let _ = |t: &T| matches!(t, T::Closed { .. });
    let _ = |t: &T| matches!(t, T::Declined { .. });
};
const _: fn() = || {
    use flash_proto::LedgerChange as T;
    let _ = |t: &T| matches!(t, T::Channel { .. });
    let _ = |t: &T| matches!(t, T::Hold { .. });
    let _ = |t: &T| matches!(t, T::Totals { .. });
};
const _: fn() = || {
    use flash_proto::ParseAmountError as T;
    let _ = |t: &T| matches!(t, T::Unreadable { .. });
    let _ = |t: &T| matches!(t, T::Negative { .. });
    let _ = |t: &T| matches!(t, T::TooLarge { .. });
};
const _: fn() = || {
    use flash_proto::PeerMessage as T;
    let _ = |t: &T| matches!(t, T::Payment { .. });
    let _ = |t: &T| matches!(t, T::Channel { .. });
    let _ = |t: &T| matches!(t, T::Gossip { .. });
};
const _: fn() = || {
    use flash_proto::Step as T;
    let _ = |t: &T| matches!(t, T::Send { .. });
    let _ = |t: &T| matches!(t, T::Answer { .. });
};
const _: fn() = || {
    use flash_proto::Violation as T;
    let _ = |t: &T| matches!(t, T::Malformed { .. });
    let _ = |t: &T| matches!(t, T::Path { .. });
    let _ = |t: &T| matches!(t, T::Hold { .. });
};
const _: fn() = || {
    use flash_proto::codec::DecodeError as T;
    let _ = |t: &T| matches!(t, T::Oversized { .. });
    let _ = |t: &T| matches!(t, T::Malformed { .. });
};
const _: fn() = || {
    use flash_proto::gossip::Gossip as T;
    let _ = |t: &T| matches!(t, T::Digest { .. });
    let _ = |t: &T| matches!(t, T::News { .. });
};
const _: fn() = || {
    use flash_proto::gossip::News as T;
    let _ = |t: &T| matches!(t, T::Member { .. });
    let _ = |t: &T| matches!(t, T::Channel { .. });
};
const _: fn() = || {
    use flash_proto::gossip::Subject as T;
    let _ = |t: &T| matches!(t, T::Member { .. });
    let _ = |t: &T| matches!(t, T::Channel { .. });
};
const _: fn() = || {
    use flash_proto::codec::decode_frame as T;
};
const _: fn() = || {
    use flash_proto::codec::encode_frame as T;
};
const _: fn() = || {
    use flash_proto::codec::from_bytes as T;
};
const _: fn() = || {
    use flash_proto::codec::to_bytes as T;
};
const _: fn() = || {
    use flash_proto::HOLDS_MAX as T;
};
const _: fn() = || {
    use flash_proto::HOPS_MAX as T;
};
const _: fn() = || {
    use flash_proto::INBOUND_LISTED_MAX as T;
};
const _: fn() = || {
    use flash_proto::codec::FRAME_BYTES_MAX as T;
};
const _: fn() = || {
    use flash_proto::codec::VERSION as T;
};
const _: fn() = || {
    use flash_routing::Edge as T;
    let _ = T::new;
    let _ = T::index;
    let _ = T::channel;
    let _ = T::side;
    let _ = T::reverse;
};
const _: fn() = || {
    use flash_routing::Graph as T;
    let _ = T::add_channel;
    let _ = T::set_policy;
    let _ = T::revision;
    let _ = T::node_count;
    let _ = T::channel_count;
    let _ = T::nodes;
    let _ = T::node;
    let _ = T::id;
    let _ = T::name;
    let _ = T::edges;
    let _ = T::parallel;
    let _ = T::channel;
    let _ = T::edge;
    let _ = T::channel_id;
    let _ = T::source;
    let _ = T::target;
    let _ = T::capacity;
    let _ = T::policy;
    let _ = T::hop_amounts;
};
const _: fn() = || {
    use flash_routing::NodeIx as T;
    let _ = T::new;
    let _ = T::index;
};
const _: fn() = || {
    use flash_routing::Order as T;
    let _ = T::new;
    let _ = |t: &T| { let _ = &t.receiver; };
    let _ = |t: &T| { let _ = &t.amount; };
    let _ = |t: &T| { let _ = &t.max_fee; };
    let _ = |t: &T| { let _ = &t.number; };
    let _ = |t: &T| { let _ = &t.seed; };
};
const _: fn() = || {
    use flash_routing::Part as T;
    let _ = |t: &T| { let _ = &t.path; };
    let _ = |t: &T| { let _ = &t.amount; };
};
const _: fn() = || {
    use flash_routing::Payment as T;
    let _ = T::sender;
    let _ = T::receiver;
    let _ = T::amount;
    let _ = T::max_fee;
    let _ = T::remaining;
    let _ = T::affords;
    let _ = T::shortfall;
    let _ = T::number;
    let _ = T::rng;
    let _ = T::graph;
    let _ = T::balance;
    let _ = T::probe;
    let _ = T::commit;
    let _ = T::release_all;
};
const _: fn() = || {
    use flash_routing::Refused as T;
    let _ = |t: &T| { let _ = &t.hop; };
    let _ = |t: &T| { let _ = &t.cause; };
    let _ = |t: &T| { let _ = &t.readings; };
};
const _: fn() = || {
    use flash_routing::Route as T;
    let _ = T::resume;
};
const _: fn() = || {
    use flash_routing::Router as T;
    let _ = T::start;
    let _ = T::steer;
};
const _: fn() = || {
    use flash_routing::Settings as T;
    let _ = T::class;
    let _ = |t: &T| { let _ = &t.scheme; };
    let _ = |t: &T| { let _ = &t.threshold; };
    let _ = |t: &T| { let _ = &t.elephant_paths; };
    let _ = |t: &T| { let _ = &t.mice_paths; };
    let _ = |t: &T| { let _ = &t.fee_lp; };
    let _ = |t: &T| { let _ = &t.without; };
};
const _: fn() = || {
    use flash_routing::Survey as T;
    let _ = T::balance;
    let _ = T::room;
    let _ = T::needs_probe;
    let _ = T::allows;
    let _ = T::faults;
    let _ = T::probe;
    let _ = T::commit;
    let _ = T::release_all;
};
const _: fn() = || {
    use flash_routing::View as T;
    let _ = T::graph;
    let _ = T::me;
    let _ = T::balance;
};
const _: fn() = || {
    use flash_routing::schemes::Oracle as T;
    let _ = T::new;
};
const _: fn() = || {
    use flash_routing::search::ShortestPaths as T;
};
const _: fn() = || {
    use flash_routing::Class as T;
    let _ = |t: &T| matches!(t, T::Mouse { .. });
    let _ = |t: &T| matches!(t, T::Elephant { .. });
};
const _: fn() = || {
    use flash_routing::Failure as T;
    let _ = |t: &T| matches!(t, T::NoRoute { .. });
    let _ = |t: &T| matches!(t, T::Liquidity { .. });
    let _ = |t: &T| matches!(t, T::FeeLimit { .. });
};
const _: fn() = || {
    use flash_routing::Progress as T;
    let _ = |t: &T| matches!(t, T::Send { .. });
    let _ = |t: &T| matches!(t, T::Done { .. });
};
const _: fn() = || {
    use flash_routing::Reply as T;
    let _ = T::ack;
    let _ = T::refused;
    let _ = T::is_ack;
    let _ = T::readings;
    let _ = |t: &T| matches!(t, T::Ack { .. });
    let _ = |t: &T| matches!(t, T::Refused { .. });
    let _ = |t: &T| matches!(t, T::Lost { .. });
};
const _: fn() = || {
    use flash_routing::Request as T;
    let _ = |t: &T| matches!(t, T::Probe { .. });
    let _ = |t: &T| matches!(t, T::Walk { .. });
    let _ = |t: &T| matches!(t, T::Commit { .. });
    let _ = |t: &T| matches!(t, T::ReleaseAll { .. });
};
const _: fn() = || {
    use flash_routing::schemes::SettingsError as T;
    let _ = |t: &T| matches!(t, T::UnknownScheme { .. });
    let _ = |t: &T| matches!(t, T::NoElephantPaths { .. });
    let _ = |t: &T| matches!(t, T::TooManyMicePaths { .. });
    let _ = |t: &T| matches!(t, T::UnknownIngredient { .. });
};
const _: fn() = || {
    use flash_routing::Scheme as T;
};
const _: fn() = || {
    use flash_routing::path::bottleneck as T;
};
const _: fn() = || {
    use flash_routing::path::fee as T;
};
const _: fn() = || {
    use flash_routing::path::is_free as T;
};
const _: fn() = || {
    use flash_routing::path::least as T;
};
const _: fn() = || {
    use flash_routing::path::most as T;
};
const _: fn() = || {
    use flash_routing::schemes::build as T;
};
const _: fn() = || {
    use flash_routing::search::cheapest as T;
};
const _: fn() = || {
    use flash_routing::search::disjoint as T;
};
const _: fn() = || {
    use flash_routing::search::shortest as T;
};
const _: fn() = || {
    use flash_routing::search::shortest_paths as T;
};
const _: fn() = || {
    use flash_routing::split::afford as T;
};
const _: fn() = || {
    use flash_routing::split::cheapest as T;
};
const _: fn() = || {
    use flash_routing::split::fee as T;
};
const _: fn() = || {
    use flash_routing::split::in_order as T;
};
const _: fn() = || {
    use flash_routing::schemes::INGREDIENTS as T;
};
const _: fn() = || {
    use flash_routing::schemes::NAMES as T;
};
const _: fn() = || {
    use flash_topologies::ChannelSpec as T;
    let _ = T::new;
    let _ = T::capacity;
    let _ = T::is_usable;
    let _ = |t: &T| { let _ = &t.ends; };
    let _ = |t: &T| { let _ = &t.balances; };
    let _ = |t: &T| { let _ = &t.policies; };
    let _ = |t: &T| { let _ = &t.latency; };
};
const _: fn() = || {
    use flash_topologies::Column as T;
    let _ = T::required;
    let _ = T::optional;
    let _ = T::or;
};
const _: fn() = || {
    use flash_topologies::Encoding as T;
};
const _: fn() = || {
    use flash_topologies::Error as T;
    let _ = T::kind;
    let _ = T::line;
};
const _: fn() = || {
    use flash_topologies::Generator as T;
    let _ = T::new;
    let _ = T::generate;
    let _ = |t: &T| { let _ = &t.model; };
    let _ = |t: &T| { let _ = &t.nodes; };
    let _ = |t: &T| { let _ = &t.degree; };
    let _ = |t: &T| { let _ = &t.rewire; };
    let _ = |t: &T| { let _ = &t.balance; };
};
const _: fn() = || {
    use flash_topologies::Loaded as T;
    let _ = |t: &T| { let _ = &t.topology; };
    let _ = |t: &T| { let _ = &t.format; };
    let _ = |t: &T| { let _ = &t.notes; };
};
const _: fn() = || {
    use flash_topologies::Payments as T;
    let _ = T::read;
    let _ = T::notes;
    let _ = T::resolve;
};
const _: fn() = || {
    use flash_topologies::ReadOptions as T;
    let _ = |t: &T| { let _ = &t.format; };
    let _ = |t: &T| { let _ = &t.text; };
    let _ = |t: &T| { let _ = &t.split; };
};
const _: fn() = || {
    use flash_topologies::Resolver as T;
};
const _: fn() = || {
    use flash_topologies::Row as T;
};
const _: fn() = || {
    use flash_topologies::Table as T;
    let _ = T::read;
};
const _: fn() = || {
    use flash_topologies::TextOptions as T;
    let _ = |t: &T| { let _ = &t.encoding; };
    let _ = |t: &T| { let _ = &t.decimal_mark; };
};
const _: fn() = || {
    use flash_topologies::Topology as T;
    let _ = T::save;
    let _ = T::read;
    let _ = T::alias;
    let _ = T::resolver;
    let _ = T::capacity;
    let _ = T::components;
    let _ = T::graph;
    let _ = T::scale;
    let _ = T::set_fees;
    let _ = T::split;
    let _ = T::prune;
    let _ = T::sample;
    let _ = |t: &T| { let _ = &t.names; };
    let _ = |t: &T| { let _ = &t.channels; };
    let _ = |t: &T| { let _ = &t.aliases; };
    let _ = |t: &T| { let _ = &t.unit; };
};
const _: fn() = || {
    use flash_topologies::Trace as T;
    let _ = T::read;
    let _ = T::rows;
    let _ = T::names;
    let _ = T::notes;
    let _ = T::rows_on;
    let _ = T::draw;
};
const _: fn() = || {
    use flash_topologies::Transfer as T;
    let _ = |t: &T| { let _ = &t.sender; };
    let _ = |t: &T| { let _ = &t.receiver; };
    let _ = |t: &T| { let _ = &t.amount; };
};
const _: fn() = || {
    use flash_topologies::Amounts as T;
    let _ = T::draw;
    let _ = |t: &T| matches!(t, T::Ripple { .. });
    let _ = |t: &T| matches!(t, T::Bitcoin { .. });
    let _ = |t: &T| matches!(t, T::Lightning { .. });
};
const _: fn() = || {
    use flash_topologies::DecimalMark as T;
    let _ = |t: &T| matches!(t, T::Point { .. });
    let _ = |t: &T| matches!(t, T::Comma { .. });
};
const _: fn() = || {
    use flash_topologies::ErrorKind as T;
    let _ = |t: &T| matches!(t, T::Io { .. });
    let _ = |t: &T| matches!(t, T::Invalid { .. });
    let _ = |t: &T| matches!(t, T::Ambiguous { .. });
    let _ = |t: &T| matches!(t, T::Limit { .. });
};
const _: fn() = || {
    use flash_topologies::Export as T;
    let _ = T::for_path;
    let _ = |t: &T| matches!(t, T::Native { .. });
    let _ = |t: &T| matches!(t, T::GraphMl { .. });
    let _ = |t: &T| matches!(t, T::Dot { .. });
};
const _: fn() = || {
    use flash_topologies::Fees as T;
    let _ = |t: &T| matches!(t, T::None { .. });
    let _ = |t: &T| matches!(t, T::Paper { .. });
};
const _: fn() = || {
    use flash_topologies::Format as T;
    let _ = T::name;
    let _ = |t: &T| matches!(t, T::Native { .. });
    let _ = |t: &T| matches!(t, T::Testbed { .. });
    let _ = |t: &T| matches!(t, T::Lnd { .. });
    let _ = |t: &T| matches!(t, T::CoreLightning { .. });
    let _ = |t: &T| matches!(t, T::SimLn { .. });
    let _ = |t: &T| matches!(t, T::Cloth { .. });
    let _ = |t: &T| matches!(t, T::EdgeList { .. });
    let _ = |t: &T| matches!(t, T::Ripple { .. });
};
const _: fn() = || {
    use flash_topologies::Model as T;
    let _ = |t: &T| matches!(t, T::SmallWorld { .. });
    let _ = |t: &T| matches!(t, T::ScaleFree { .. });
};
const _: fn() = || {
    use flash_topologies::NameError as T;
    let _ = |t: &T| matches!(t, T::Unknown { .. });
    let _ = |t: &T| matches!(t, T::Ambiguous { .. });
};
const _: fn() = || {
    use flash_topologies::Pairs as T;
    let _ = |t: &T| matches!(t, T::Uniform { .. });
    let _ = |t: &T| matches!(t, T::Trace { .. });
};
const _: fn() = || {
    use flash_topologies::Split as T;
    let _ = |t: &T| matches!(t, T::Even { .. });
    let _ = |t: &T| matches!(t, T::Random { .. });
};
const _: fn() = || {
    use flash_topologies::Unit as T;
    let _ = T::amounts;
    let _ = T::threshold;
    let _ = |t: &T| matches!(t, T::Plain { .. });
    let _ = |t: &T| matches!(t, T::Satoshi { .. });
};
const _: fn() = || {
    use flash_topologies::cell::escape as T;
};
const _: fn() = || {
    use flash_topologies::cell::unescape as T;
};
const _: fn() = || {
    use flash_topologies::threshold as T;
};
const _: fn() = || {
    use flash_topologies::limits::CHANNELS as T;
};
const _: fn() = || {
    use flash_topologies::limits::COLUMNS as T;
};
const _: fn() = || {
    use flash_topologies::limits::FILE_BYTES as T;
};
const _: fn() = || {
    use flash_topologies::limits::LATENCY_MS as T;
};
const _: fn() = || {
    use flash_topologies::limits::NAME_BYTES as T;
};
const _: fn() = || {
    use flash_topologies::limits::NESTING as T;
};
const _: fn() = || {
    use flash_topologies::limits::NODES as T;
};
const _: fn() = || {
    use flash_topologies::limits::PAYMENTS as T;
};
const _: fn() = || {
    use flashd::ChannelStatus as T;
    let _ = |t: &T| { let _ = &t.id; };
    let _ = |t: &T| { let _ = &t.peer; };
    let _ = |t: &T| { let _ = &t.balance; };
    let _ = |t: &T| { let _ = &t.held; };
    let _ = |t: &T| { let _ = &t.holds; };
    let _ = |t: &T| { let _ = &t.capacity; };
    let _ = |t: &T| { let _ = &t.funded; };
    let _ = |t: &T| { let _ = &t.state; };
    let _ = |t: &T| { let _ = &t.peer_final_balance; };
    let _ = |t: &T| { let _ = &t.online; };
    let _ = |t: &T| { let _ = &t.base_fee; };
    let _ = |t: &T| { let _ = &t.fee_ppm; };
    let _ = |t: &T| { let _ = &t.min; };
    let _ = |t: &T| { let _ = &t.max; };
    let _ = |t: &T| { let _ = &t.enabled; };
};
const _: fn() = || {
    use flashd::Config as T;
    let _ = T::read;
    let _ = T::load;
    let _ = T::save;
    let _ = |t: &T| { let _ = &t.name; };
    let _ = |t: &T| { let _ = &t.topology; };
    let _ = |t: &T| { let _ = &t.peers; };
    let _ = |t: &T| { let _ = &t.data_dir; };
    let _ = |t: &T| { let _ = &t.listen; };
    let _ = |t: &T| { let _ = &t.control; };
    let _ = |t: &T| { let _ = &t.metrics; };
    let _ = |t: &T| { let _ = &t.durable; };
    let _ = |t: &T| { let _ = &t.newcomer; };
    let _ = |t: &T| { let _ = &t.seed; };
    let _ = |t: &T| { let _ = &t.latency_ms; };
    let _ = |t: &T| { let _ = &t.reply_timeout_ms; };
    let _ = |t: &T| { let _ = &t.hide_inbound; };
    let _ = |t: &T| { let _ = &t.log_json; };
    let _ = |t: &T| { let _ = &t.routing; };
};
const _: fn() = || {
    use flashd::Counters as T;
    let _ = |t: &T| { let _ = &t.payments_succeeded; };
    let _ = |t: &T| { let _ = &t.payments_failed; };
    let _ = |t: &T| { let _ = &t.messages_sent; };
    let _ = |t: &T| { let _ = &t.messages_received; };
    let _ = |t: &T| { let _ = &t.messages_refused; };
    let _ = |t: &T| { let _ = &t.gossip_sent; };
};
const _: fn() = || {
    use flashd::NodeStatus as T;
    let _ = |t: &T| { let _ = &t.name; };
    let _ = |t: &T| { let _ = &t.scheme; };
    let _ = |t: &T| { let _ = &t.threshold; };
    let _ = |t: &T| { let _ = &t.peers; };
    let _ = |t: &T| { let _ = &t.counters; };
    let _ = |t: &T| { let _ = &t.totals; };
    let _ = |t: &T| { let _ = &t.payments; };
    let _ = |t: &T| { let _ = &t.payments_open; };
    let _ = |t: &T| { let _ = &t.holds; };
    let _ = |t: &T| { let _ = &t.graph_nodes; };
    let _ = |t: &T| { let _ = &t.graph_channels; };
    let _ = |t: &T| { let _ = &t.gossip_digest; };
};
const _: fn() = || {
    use flashd::PartRecord as T;
    let _ = |t: &T| { let _ = &t.path; };
    let _ = |t: &T| { let _ = &t.amount; };
    let _ = |t: &T| { let _ = &t.channels; };
    let _ = |t: &T| { let _ = &t.hop_amounts; };
};
const _: fn() = || {
    use flashd::PayAnswer as T;
    let _ = |t: &T| { let _ = &t.payment; };
    let _ = |t: &T| { let _ = &t.steps; };
};
const _: fn() = || {
    use flashd::PayRequest as T;
    let _ = |t: &T| { let _ = &t.receiver; };
    let _ = |t: &T| { let _ = &t.amount; };
    let _ = |t: &T| { let _ = &t.id; };
    let _ = |t: &T| { let _ = &t.max_fee; };
    let _ = |t: &T| { let _ = &t.timeout_ms; };
    let _ = |t: &T| { let _ = &t.explain; };
};
const _: fn() = || {
    use flashd::PaymentRecord as T;
    let _ = T::pending;
    let _ = |t: &T| { let _ = &t.id; };
    let _ = |t: &T| { let _ = &t.number; };
    let _ = |t: &T| { let _ = &t.receiver; };
    let _ = |t: &T| { let _ = &t.amount; };
    let _ = |t: &T| { let _ = &t.class; };
    let _ = |t: &T| { let _ = &t.status; };
    let _ = |t: &T| { let _ = &t.reason; };
    let _ = |t: &T| { let _ = &t.fee; };
    let _ = |t: &T| { let _ = &t.delay_us; };
    let _ = |t: &T| { let _ = &t.probe_hops; };
    let _ = |t: &T| { let _ = &t.messages; };
    let _ = |t: &T| { let _ = &t.parts; };
};
const _: fn() = || {
    use flashd::PeerStatus as T;
    let _ = |t: &T| { let _ = &t.name; };
    let _ = |t: &T| { let _ = &t.connected; };
};
const _: fn() = || {
    use flashd::StepRecord as T;
    let _ = |t: &T| { let _ = &t.message; };
    let _ = |t: &T| { let _ = &t.path; };
    let _ = |t: &T| { let _ = &t.amount; };
    let _ = |t: &T| { let _ = &t.sent_us; };
    let _ = |t: &T| { let _ = &t.answered_us; };
    let _ = |t: &T| { let _ = &t.answer; };
};
const _: fn() = || {
    use flashd::control::Addresses as T;
    let _ = |t: &T| { let _ = &t.peer; };
    let _ = |t: &T| { let _ = &t.control; };
    let _ = |t: &T| { let _ = &t.metrics; };
};
const _: fn() = || {
    use flashd::control::Admit as T;
    let _ = |t: &T| { let _ = &t.name; };
    let _ = |t: &T| { let _ = &t.address; };
    let _ = |t: &T| { let _ = &t.key; };
};
const _: fn() = || {
    use flashd::control::Answers as T;
};
const _: fn() = || {
    use flashd::control::ChannelList as T;
    let _ = |t: &T| { let _ = &t.channels; };
};
const _: fn() = || {
    use flashd::control::Client as T;
    let _ = T::connect;
    let _ = T::connect_encrypted;
    let _ = T::payments_after;
    let _ = T::split;
};
const _: fn() = || {
    use flashd::control::Close as T;
    let _ = T::new;
    let _ = |t: &T| { let _ = &t.channel; };
    let _ = |t: &T| { let _ = &t.timeout_ms; };
};
const _: fn() = || {
    use flashd::control::Done as T;
};
const _: fn() = || {
    use flashd::control::Endpoint as T;
    let _ = |t: &T| { let _ = &t.address; };
};
const _: fn() = || {
    use flashd::control::GetChannels as T;
};
const _: fn() = || {
    use flashd::control::GetInfo as T;
};
const _: fn() = || {
    use flashd::control::GetPayment as T;
    let _ = |t: &T| { let _ = &t.id; };
};
const _: fn() = || {
    use flashd::control::GetPayments as T;
    let _ = |t: &T| { let _ = &t.after; };
    let _ = |t: &T| { let _ = &t.limit; };
};
const _: fn() = || {
    use flashd::control::Info as T;
    let _ = |t: &T| { let _ = &t.node; };
    let _ = |t: &T| { let _ = &t.addresses; };
    let _ = |t: &T| { let _ = &t.key; };
    let _ = |t: &T| { let _ = &t.durable; };
    let _ = |t: &T| { let _ = &t.pid; };
    let _ = |t: &T| { let _ = &t.version; };
};
const _: fn() = || {
    use flashd::control::Open as T;
    let _ = |t: &T| { let _ = &t.peer; };
    let _ = |t: &T| { let _ = &t.amount; };
    let _ = |t: &T| { let _ = &t.timeout_ms; };
};
const _: fn() = || {
    use flashd::control::PaymentPage as T;
    let _ = |t: &T| { let _ = &t.payments; };
    let _ = |t: &T| { let _ = &t.more; };
};
const _: fn() = || {
    use flashd::control::Readiness as T;
    let _ = |t: &T| { let _ = &t.ready; };
    let _ = |t: &T| { let _ = &t.missing; };
};
const _: fn() = || {
    use flashd::control::Requests as T;
    let _ = T::flush;
};
const _: fn() = || {
    use flashd::control::RpcError as T;
    let _ = |t: &T| { let _ = &t.code; };
    let _ = |t: &T| { let _ = &t.message; };
};
const _: fn() = || {
    use flashd::control::SetFee as T;
    let _ = T::new;
    let _ = |t: &T| { let _ = &t.channel; };
    let _ = |t: &T| { let _ = &t.base; };
    let _ = |t: &T| { let _ = &t.ppm; };
};
const _: fn() = || {
    use flashd::control::Stop as T;
};
const _: fn() = || {
    use flashd::control::WaitReady as T;
    let _ = |t: &T| { let _ = &t.idle; };
    let _ = |t: &T| { let _ = &t.timeout_ms; };
};
const _: fn() = || {
    use flashd::home::FileError as T;
    let _ = |t: &T| { let _ = &t.path; };
    let _ = |t: &T| { let _ = &t.cause; };
};
const _: fn() = || {
    use flashd::home::Home as T;
    let _ = T::in_network;
    let _ = T::path;
    let _ = T::config_path;
    let _ = T::database_path;
    let _ = T::init;
    let _ = T::token;
    let _ = T::endpoint;
    let _ = T::running_pid;
};
const _: fn() = || {
    use flashd::node::Node as T;
    let _ = T::open_channel;
    let _ = T::close_channel;
    let _ = T::set_fee;
    let _ = T::admit;
    let _ = T::status;
    let _ = T::counters;
    let _ = T::channels;
    let _ = T::channel;
    let _ = T::missing_peers;
    let _ = T::is_member;
    let _ = T::is_idle;
    let _ = T::payment;
    let _ = T::payments;
    let _ = T::delays;
    let _ = T::new;
    let _ = T::restore;
    let _ = T::id;
    let _ = T::graph;
    let _ = T::ledger;
    let _ = T::peers;
    let _ = T::key_of;
    let _ = T::member_with;
    let _ = T::announced_address;
    let _ = T::link_up;
    let _ = T::link_down;
    let _ = T::set_congested;
    let _ = T::receive;
    let _ = T::pay;
    let _ = T::next_timeout;
    let _ = T::handle_timeout;
    let _ = T::take_changes;
    let _ = T::flushed;
    let _ = T::poll_output;
};
const _: fn() = || {
    use flashd::node::Setup as T;
    let _ = T::founder;
    let _ = T::newcomer;
    let _ = T::id;
    let _ = |t: &T| { let _ = &t.identity; };
    let _ = |t: &T| { let _ = &t.founder_keys; };
    let _ = |t: &T| { let _ = &t.routing; };
    let _ = |t: &T| { let _ = &t.seed; };
    let _ = |t: &T| { let _ = &t.reply_timeout; };
    let _ = |t: &T| { let _ = &t.hide_inbound; };
};
const _: fn() = || {
    use flashd::node::SetupError as T;
    let _ = |t: &T| { let _ = &t.0; };
};
const _: fn() = || {
    use flashd::node::Ticket as T;
    let _ = |t: &T| { let _ = &t.0; };
};
const _: fn() = || {
    use flashd::store::Batch as T;
    let _ = T::entries;
};
const _: fn() = || {
    use flashd::store::DiskStore as T;
    let _ = T::open;
    let _ = T::close;
};
const _: fn() = || {
    use flashd::store::MemoryStore as T;
};
const _: fn() = || {
    use flashd::store::Stored as T;
};
const _: fn() = || {
    use flashd::Reason as T;
    let _ = T::code;
    let _ = |t: &T| matches!(t, T::NoRoute { .. });
    let _ = |t: &T| matches!(t, T::InsufficientLiquidity { .. });
    let _ = |t: &T| matches!(t, T::FeeLimit { .. });
    let _ = |t: &T| matches!(t, T::Unreachable { .. });
    let _ = |t: &T| matches!(t, T::Interrupted { .. });
    let _ = |t: &T| matches!(t, T::StaleFees { .. });
    let _ = |t: &T| matches!(t, T::SchemeError { .. });
};
const _: fn() = || {
    use flashd::Status as T;
    let _ = |t: &T| matches!(t, T::Succeeded { .. });
    let _ = |t: &T| matches!(t, T::Failed { .. });
    let _ = |t: &T| matches!(t, T::Pending { .. });
};
const _: fn() = || {
    use flashd::control::ClientError as T;
    let _ = |t: &T| matches!(t, T::Connection { .. });
    let _ = |t: &T| matches!(t, T::Refused { .. });
};
const _: fn() = || {
    use flashd::node::Output as T;
    let _ = |t: &T| matches!(t, T::Send { .. });
    let _ = |t: &T| matches!(t, T::Answer { .. });
    let _ = |t: &T| matches!(t, T::Connect { .. });
};
const _: fn() = || {
    use flashd::store::StoreError as T;
    let _ = |t: &T| matches!(t, T::Io { .. });
    let _ = |t: &T| matches!(t, T::Damaged { .. });
    let _ = |t: &T| matches!(t, T::Newer { .. });
    let _ = |t: &T| matches!(t, T::Foreign { .. });
};
const _: fn() = || {
    use flashd::control::Method as T;
};
const _: fn() = || {
    use flashd::store::Store as T;
};
const _: fn() = || {
    use flashd::daemon::main as T;
};
const _: fn() = || {
    use flashd::latency::of_link as T;
};
const _: fn() = || {
    use flashd::latency::reply_timeout as T;
};
const _: fn() = || {
    use flashd::terminal::fail as T;
};
const _: fn() = || {
    use flashd::terminal::plain as T;
};
const _: fn() = || {
    use flashd::terminal::print as T;
};
const _: fn() = || {
    use flashd::terminal::print_completions as T;
};
const _: fn() = || {
    use flashd::terminal::table as T;
};
const _: fn() = || {
    use flashd::ID_BYTES_MAX as T;
};
const _: fn() = || {
    use flashd::control::PAGE_MAX as T;
};
const _: fn() = || {
    use flashd::control::REQUEST_BYTES_MAX as T;
};
const _: fn() = || {
    use flashd::home::DEFAULT_NETWORK_DIR as T;
};
const _: fn() = || {
    use flashd::latency::LATENCY_MAX as T;
};
const _: fn() = || {
    use flashd::node::CHANNELS_MAX as T;
};
const _: fn() = || {
    use flashd::node::DELAY_BUCKETS_US as T;
};
const _: fn() = || {
    use flashd::node::PAYMENTS_OPEN_MAX as T;
};
const _: fn() = || {
    use flashd::node::RECENT_PAYMENTS_MAX as T;
};
const _: fn() = || {
    use flashd::store::FORMAT as T;
};
const _: fn() = || {
    use flash_launcher::Audit as T;
    let _ = |t: &T| { let _ = &t.ok; };
    let _ = |t: &T| { let _ = &t.channels; };
    let _ = |t: &T| { let _ = &t.holds; };
    let _ = |t: &T| { let _ = &t.problems; };
};
const _: fn() = || {
    use flash_launcher::Chaos as T;
    let _ = |t: &T| { let _ = &t.crashes; };
    let _ = |t: &T| { let _ = &t.disconnects; };
    let _ = |t: &T| { let _ = &t.delays; };
};
const _: fn() = || {
    use flash_launcher::Experiment as T;
    let _ = T::new;
    let _ = |t: &T| { let _ = &t.topology; };
    let _ = |t: &T| { let _ = &t.workload; };
    let _ = |t: &T| { let _ = &t.routing; };
    let _ = |t: &T| { let _ = &t.concurrency; };
    let _ = |t: &T| { let _ = &t.latency; };
    let _ = |t: &T| { let _ = &t.durable; };
    let _ = |t: &T| { let _ = &t.chaos; };
    let _ = |t: &T| { let _ = &t.seed; };
};
const _: fn() = || {
    use flash_launcher::Outcome as T;
    let _ = |t: &T| { let _ = &t.payments; };
    let _ = |t: &T| { let _ = &t.balances; };
    let _ = |t: &T| { let _ = &t.audit; };
    let _ = |t: &T| { let _ = &t.elapsed; };
    let _ = |t: &T| { let _ = &t.interrupted; };
    let _ = |t: &T| { let _ = &t.chaos; };
};
const _: fn() = || {
    use flash_launcher::results::Delays as T;
    let _ = |t: &T| { let _ = &t.mean; };
    let _ = |t: &T| { let _ = &t.p50; };
    let _ = |t: &T| { let _ = &t.p90; };
    let _ = |t: &T| { let _ = &t.p99; };
    let _ = |t: &T| { let _ = &t.max; };
};
const _: fn() = || {
    use flash_launcher::results::Figures as T;
    let _ = T::fee_rate;
    let _ = T::each;
    let _ = |t: &T| { let _ = &t.payments; };
    let _ = |t: &T| { let _ = &t.succeeded; };
    let _ = |t: &T| { let _ = &t.failed; };
    let _ = |t: &T| { let _ = &t.pending; };
    let _ = |t: &T| { let _ = &t.success_ratio; };
    let _ = |t: &T| { let _ = &t.attempted_volume; };
    let _ = |t: &T| { let _ = &t.success_volume; };
    let _ = |t: &T| { let _ = &t.fees; };
    let _ = |t: &T| { let _ = &t.probe_hops; };
    let _ = |t: &T| { let _ = &t.messages; };
    let _ = |t: &T| { let _ = &t.delay_us; };
};
const _: fn() = || {
    use flash_launcher::results::Folder as T;
    let _ = T::for_run;
    let _ = T::path;
};
const _: fn() = || {
    use flash_launcher::results::Summary as T;
    let _ = T::new;
    let _ = |t: &T| { let _ = &t.version; };
    let _ = |t: &T| { let _ = &t.engine; };
    let _ = |t: &T| { let _ = &t.scheme; };
    let _ = |t: &T| { let _ = &t.nodes; };
    let _ = |t: &T| { let _ = &t.channels; };
    let _ = |t: &T| { let _ = &t.all; };
    let _ = |t: &T| { let _ = &t.elapsed_s; };
    let _ = |t: &T| { let _ = &t.mice; };
    let _ = |t: &T| { let _ = &t.elephants; };
    let _ = |t: &T| { let _ = &t.failures; };
    let _ = |t: &T| { let _ = &t.audit; };
    let _ = |t: &T| { let _ = &t.interrupted; };
    let _ = |t: &T| { let _ = &t.unsent; };
    let _ = |t: &T| { let _ = &t.chaos; };
    let _ = |t: &T| { let _ = &t.threshold; };
    let _ = |t: &T| { let _ = &t.seed; };
    let _ = |t: &T| { let _ = &t.settings; };
};
const _: fn() = || {
    use flash_launcher::sim::Simulation as T;
};
const _: fn() = || {
    use flash_launcher::testbed::Batch as T;
    let _ = |t: &T| { let _ = &t.payments; };
    let _ = |t: &T| { let _ = &t.elapsed; };
    let _ = |t: &T| { let _ = &t.interrupted; };
    let _ = |t: &T| { let _ = &t.chaos; };
};
const _: fn() = || {
    use flash_launcher::testbed::Options as T;
    let _ = |t: &T| { let _ = &t.command; };
    let _ = |t: &T| { let _ = &t.logs; };
    let _ = |t: &T| { let _ = &t.progress; };
    let _ = |t: &T| { let _ = &t.catch_interrupts; };
};
const _: fn() = || {
    use flash_launcher::testbed::Testbed as T;
    let _ = T::start;
    let _ = T::pids;
    let _ = T::drive;
    let _ = T::audit;
    let _ = T::stop;
};
const _: fn() = || {
    use flash_launcher::results::Engine as T;
    let _ = |t: &T| matches!(t, T::Testbed { .. });
    let _ = |t: &T| matches!(t, T::Sim { .. });
};
const _: fn() = || {
    use flash_launcher::results::Error as T;
    let _ = |t: &T| matches!(t, T::Folder { .. });
    let _ = |t: &T| matches!(t, T::Occupied { .. });
    let _ = |t: &T| matches!(t, T::File { .. });
};
const _: fn() = || {
    use flash_launcher::sim::Error as T;
    let _ = |t: &T| matches!(t, T::Settings { .. });
    let _ = |t: &T| matches!(t, T::Channel { .. });
    let _ = |t: &T| matches!(t, T::Stranger { .. });
    let _ = |t: &T| matches!(t, T::Refused { .. });
};
const _: fn() = || {
    use flash_launcher::testbed::Error as T;
    let _ = T::is_input;
    let _ = |t: &T| matches!(t, T::Invalid { .. });
    let _ = |t: &T| matches!(t, T::TooLarge { .. });
    let _ = |t: &T| matches!(t, T::File { .. });
    let _ = |t: &T| matches!(t, T::Node { .. });
    let _ = |t: &T| matches!(t, T::System { .. });
    let _ = |t: &T| matches!(t, T::Interrupted { .. });
};
const _: fn() = || {
    use flash_launcher::cli::main as T;
};
const _: fn() = || {
    use flash_launcher::results::publish as T;
};
const _: fn() = || {
    use flash_launcher::results::write as T;
};
const _: fn() = || {
    use flash_launcher::sim::run as T;
};
const _: fn() = || {
    use flash_launcher::testbed::run as T;
};
const _: fn() = || {
    use flash_launcher::testbed::run_with as T;
};
const _: fn() = || {
    use flash_launcher::sim::DEFAULT_LATENCY as T;
};
const _: fn() = || {
    use flash_launcher::testbed::NODES_MAX as T;
};
