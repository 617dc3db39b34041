//! The paper's testbed: one process per node, on small-world networks.

use flash_report::{
    Engine,
    chart::{Axis, Chart, Plot, Spread, Unit},
    compare::{Comparison, Metric, Point, Sweep, metric},
    human,
};

use super::{
    Claim, Design, Finding, StudyContext,
    claim::{CHANGE_IGNORED_MAX, Form, Rule, mean},
};

const SCHEMES: [&str; 3] = ["flash", "spider", "shortest-path"];
const SPIDER: usize = 1;
const SHORTEST: usize = 2;
const SIZES: [usize; 2] = [50, 100];
/// Each direction's balance is drawn from one of these ranges.
const BALANCES: [[u64; 2]; 3] = [[1000, 1500], [1500, 2000], [2000, 2500]];

/// What the paper found for Flash against a baseline, on each of [`SIZES`].
const CLAIMS: [(&str, Metric, usize, [Rule; 2]); 5] = [
    ("Volume against Spider", metric::VOLUME, SPIDER, [Rule::Change(0.425), Rule::Change(0.344)]),
    ("Success ratio against Spider", metric::RATIO, SPIDER, [loss(-0.056), loss(-0.088)]),
    (
        "Success ratio against shortest path",
        metric::RATIO,
        SHORTEST,
        [Rule::Change(0.363), Rule::Change(0.148)],
    ),
    ("Delay against Spider", metric::DELAY, SPIDER, [Rule::Change(-0.194), Rule::Change(-0.192)]),
    (
        "Mice's delay against Spider",
        metric::MICE_DELAY,
        SPIDER,
        [Rule::Change(-0.264), Rule::Change(-0.26)],
    ),
];

/// A loss that the paper admits to: a much larger one would not confirm it.
const fn loss(paper: f64) -> Rule {
    Rule::Near { paper, within: CHANGE_IGNORED_MAX, form: Form::Change }
}

/// One network size: a comparison for each range of balances.
struct Size {
    nodes: usize,
    ranges: Sweep,
}

pub(super) fn study(context: &StudyContext) -> Design<'_> {
    let (count, balances) = context.size((10_000, &BALANCES[..]), (1000, &BALANCES[..1]));
    let point = |&[low, high]: &[u64; 2]| Point {
        label: format!("{}–{}", human::count(low), human::count(high)),
        x: low as f64,
    };
    let plan = |nodes| {
        let inputs = move |point: usize, seed| {
            let [low, high] = balances[point];
            context.inputs.small_world(nodes, low..high, count, seed)
        };
        let points = balances.iter().map(point).collect();
        context.plan(Engine::Testbed, &context.with_guests(&SCHEMES), points, inputs)
    };
    Design::new(SIZES.map(plan).into(), move |sweeps| {
        let sizes = SIZES.into_iter().zip(sweeps).map(|(nodes, ranges)| Size { nodes, ranges });
        conclude(&sizes.collect::<Vec<_>>(), count)
    })
}

fn conclude(sizes: &[Size], count: usize) -> Finding {
    let mut claims = Vec::new();
    for (claim, metric, baseline, rules) in CLAIMS {
        for (Size { nodes, ranges }, rule) in sizes.iter().zip(rules) {
            let changes = ranges.points.iter().map(|(point, comparison)| {
                (
                    point.label.as_str(),
                    comparison.times(0, baseline, &metric).map(|times| times - 1.0),
                )
            });
            claims.push(Claim::across(format!("{claim}, {nodes} nodes"), rule, changes, mean));
        }
    }
    let mut charts = Vec::new();
    for metric in [metric::VOLUME, metric::RATIO, metric::DELAY, metric::MICE_DELAY] {
        charts.extend(sizes.iter().map(|size| size.absolute(&metric)));
    }
    for metric in [metric::DELAY, metric::MICE_DELAY] {
        charts.extend(sizes.iter().map(|size| size.relative(&metric)));
    }
    Finding {
        title: "The testbed",
        setup: format!(
            "One process per node on Watts–Strogatz networks, and {} payments between uniform pairs, \
             one at a time. Delays are real time on this machine, so other work on it shows in them.",
            human::count(count)
        ),
        charts,
        claims,
    }
}

impl Size {
    fn absolute(&self, metric: &Metric) -> Chart {
        let plot = self.columns(self.ranges.first().axis(metric), |comparison, scheme| {
            comparison.spread(scheme, metric)
        });
        self.chart(metric.slug(), metric.title(), plot)
    }

    /// As a multiple of shortest path's in the same run, as the paper draws delay.
    fn relative(&self, metric: &Metric) -> Chart {
        let y = Axis::new("multiple of shortest path's", Unit::Times);
        let plot =
            self.columns(y, |comparison, scheme| comparison.relative(scheme, SHORTEST, metric));
        self.chart(
            format!("relative-{}", metric.slug()),
            format!("Relative {}", metric.label),
            plot,
        )
    }

    fn columns(&self, y: Axis, figure: impl Fn(&Comparison, usize) -> Option<Spread>) -> Plot {
        let x = Axis::new("balance of each direction", Unit::Number).counting("units");
        self.ranges.columns(x, y, figure)
    }

    fn chart(&self, name: String, title: String, plot: Plot) -> Chart {
        let (name, title) =
            (format!("testbed-{}-{name}", self.nodes), format!("{title} on {} nodes", self.nodes));
        Chart { name, title, caption: String::new(), plot }
    }
}
