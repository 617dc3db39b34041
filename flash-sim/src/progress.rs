//! The progress bars that both engines and `compare` draw on standard error.

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressFinish, ProgressStyle};

/// A bar for a `total` of `things`. It is drawn if it `is_shown` and standard error is a terminal.
pub fn bar(is_shown: bool, total: usize, things: &str) -> ProgressBar {
    if !is_shown {
        return ProgressBar::with_draw_target(Some(total as u64), ProgressDrawTarget::hidden());
    }
    let template =
        format!("{{bar:24}} {{human_pos}}/{{human_len}} {things}, {{eta}} left{{msg}}{{prefix}}");
    let style = ProgressStyle::with_template(&template).expect("the template is well formed");
    ProgressBar::new(total as u64).with_style(style).with_finish(ProgressFinish::AndClear)
}

/// Shows the success ratio so far.
pub fn show_success(bar: &ProgressBar, succeeded: usize, ended: usize) {
    if ended > 0 && !bar.is_hidden() {
        bar.set_message(format!(", {:.1}% succeeded", 100.0 * succeeded as f64 / ended as f64));
    }
}
