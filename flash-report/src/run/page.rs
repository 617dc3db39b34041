//! The page of one run.

use flash_sim::{Experiment, Outcome};

use super::{agent_section, delay_charts, hop_section, network_charts, payment_charts};
use crate::{
    Summary, human,
    page::{Block, Headline, Page, Table},
    sent,
    traffic::Traffic,
};

pub(super) fn page(
    experiment: &Experiment,
    outcome: &Outcome,
    summary: &Summary,
    traffic: &Traffic<'_>,
) -> Page {
    let payments: Vec<_> = sent::measured(experiment, outcome).collect();
    let mut blocks = vec![Block::Headlines(headlines(summary))];
    blocks.extend(agent_section::blocks(summary));
    blocks.extend(hop_section::blocks(traffic));
    blocks.extend([
        Block::Heading("Where the time went".into()),
        Block::Charts(delay_charts::all(&payments, summary)),
        Block::Heading("What succeeded".into()),
        Block::Charts(payment_charts::all(&payments, summary)),
        Block::Heading("Over time".into()),
        Block::Charts(payment_charts::over_time(summary)),
        Block::Heading("Where the money went".into()),
        Block::Charts(network_charts::all(&experiment.topology, traffic, summary)),
        Block::Heading("Figures".into()),
        Block::Table(Table::of_numbers(summary.rows())),
    ]);
    blocks.extend(summary.rows_by_scheme().map(Table::of_numbers).map(Block::Table));
    blocks.extend(summary.notes().into_iter().map(Block::Text));
    blocks.push(Block::Settings(summary.settings.clone()));
    let cut_short = if summary.interrupted { " (interrupted)" } else { "" };
    Page {
        command: summary.engine.command(),
        title: format!("{} on {} nodes{cut_short}", summary.scheme, human::count(summary.nodes)),
        subtitle: summary.description(),
        footnote: format!("{}, {}: {}", summary.scheme, summary.engine, summary.size()),
        blocks,
    }
}

fn headlines(summary: &Summary) -> Vec<Headline> {
    let all = &summary.all;
    let [delivered, attempted, fees] = [all.success_volume, all.attempted_volume, all.fees]
        .map(|sum| human::compact(sum.to_f64()));
    let [succeeded, payments] = [all.succeeded, all.payments].map(human::count);
    let messages = human::number(all.each(all.messages));
    let fee_rate = all.fee_rate().map_or_else(|| "0%".into(), human::percent);
    let ratio = human::percent(all.success_ratio);
    let mut counts = format!("{succeeded} of {payments}");
    if let Some(ratio) = all.feasible_success_ratio {
        counts += &format!("; {} if feasible", human::percent(ratio));
    }
    let mut headlines = vec![
        Headline::new("Success ratio", ratio, counts),
        Headline::new("Volume delivered", delivered, format!("of {attempted} offered")),
        Headline::new("Fees", fees, format!("{fee_rate} of volume")),
        Headline::new("Messages", messages, "per payment".into()),
    ];
    if let Some(attempts) = all.delivered.attempts_per_payment() {
        let median = human::micros(all.delivered.delay_us.p50 as f64);
        headlines.extend([
            Headline::new("Attempts", human::number(attempts), "per delivered payment".into()),
            Headline::new("Median delay", median, "of delivered payments".into()),
        ]);
    }
    headlines.extend(Headline::stopped_agents(summary.agent_failures.len()));
    let channels = format!("{} channels", human::count(summary.audit.channels));
    headlines.push(Headline::audit(summary.audit.ok, channels));
    headlines
}
