//! How threads share a round, without locks and without the caller ever waiting for a thread to wake.
//!
//! **Posting.** The caller stores a pointer to the round's [`Work`](crate::schedule::Work) on the instance's
//! [`Board`], and then releases a *ticket*: the round's number, its layout and its length. Helpers poll the ticket.
//!
//! **Progress.** Each unit of a layout has one word, alone on its cache line: a round number, how far the unit has got
//! in that round, and a *held* bit. A word from an earlier round means "not begun", so nothing is reset between rounds.
//! A thread claims a unit by setting the held bit with a compare-and-swap. It runs the frames that all the unit's
//! predecessors have passed, and releases the new position with a plain store. A unit that stays on one thread thus
//! costs another thread one cache miss for each time that it looks.
//!
//! The caller claims its own first unit before it posts, with a plain store. No helper has that round's ticket yet, and
//! one with an older ticket finds a later word, as in the second point below.
//!
//! **Finishing.** The caller takes every unit that is ready and that nobody else takes, until the sinks have finished.
//! It only ever waits for a unit that is held, and a held unit is being run. Homes, deques and wake-ups are hints: if
//! all of them are lost the round is slower, and still right.
//!
//! Why this is safe:
//!
//! 1. *A frame runs once, after its inputs.* Words only grow, and only the holder changes a held word, so two claims
//!    never cover the same frame. Claims and looks at predecessors acquire what the last holder released.
//! 2. *A late helper cannot touch a finished round.* When round `r` is over, each unit that had frames in it has a word
//!    that says "finished `r`" or something later. A claim under ticket `r` expects a smaller word, and fails.
//! 3. *The work outlives its use.* A helper follows the work pointer only while it holds a claim. The sinks cannot
//!    finish until it lets go, and the caller does not return until it has acquired the sinks' words.
//! 4. *The board outlives its use.* A worker reaches it only through its [`Mailbox`], which is a hazard pointer.
//! 5. *A helper knows whom it works for.* The caller describes itself before it posts, so a helper that has a ticket
//!    reads that round's description, or a later one when the round is over. It can thus stay out of a strict round.
//!
//! `schedule::model` compiles this folder a second time against loom, and checks these claims.

mod board;
mod layered;
mod mailbox;
mod place;
mod round;
mod stealing;

pub(super) use board::{Board, Caller, Role, Ticket};
pub(super) use mailbox::{Letter, Mailbox};
pub(super) use place::Place;

use super::sync;
