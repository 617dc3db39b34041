//! Reading the replies to dispatched parts.

use std::time::Duration;

use crate::{PartReply, Payment};

/// Waits for a reply, and returns it with all others that have come by then, so that a scheme plans
/// once for them all. There are none if no part is in flight.
pub(super) async fn next_replies(payment: &mut Payment) -> Vec<PartReply> {
    let mut replies = Vec::from_iter(payment.next_reply().await);
    while !payment.in_flight().is_zero()
        && let Some(reply) = payment.next_reply_within(Duration::ZERO).await
    {
        replies.push(reply);
    }
    replies
}
