//! Holds the client's side of the protocol, without a transport or a key.
//!
//! The native client and the web client both take these steps, and add only their own HTTP and
//! their own signature checks:
//!
//! 1. [`text_to_sign`] puts the directives before the SQL, and [`request`] adds the signature.
//! 2. [`Received::read`] parses the response, whose signature the client then verifies.
//! 3. [`Received::answer_to`] accepts it as an [`Answer`]. Unless that [is final](Answer::is_final),
//!    the client sends the same request again after each of the [`RETRY_PAUSES`].
//! 4. [`receipt`] gathers the act and the journal's proof into a file that others can verify.

mod answer;
pub mod receipt;

use std::time::Duration;

pub use answer::{Answer, Received, Unrelated};

use crate::encoding::to_base64;
use crate::protocol::directives::Directives;
use crate::protocol::{Code, Refusal, Request};

/// How long a client waits before each further attempt to send a request.
pub const RETRY_PAUSES: [Duration; 3] =
    [Duration::from_millis(400), Duration::from_millis(1_200), Duration::from_millis(2_500)];

/// Returns `sql` under a first line of `directives`, which is the exact text to sign.
///
/// Where the directives lack them, it adds the registry's name, so that no other registry accepts
/// the request, and a nonce from `random`, so that the same SQL can be asked twice.
pub fn text_to_sign(
    sql: &str,
    mut directives: Directives,
    registry: Option<String>,
    random: [u8; 8],
) -> Result<String, Refusal> {
    directives.nonce.get_or_insert_with(|| hex::encode(random));
    if directives.registry.is_none() {
        // The name comes from the registry. With a space or a line end in it, the registry could put
        // directives or SQL of its own under the signer's signature.
        if registry.as_ref().is_some_and(|name| name.contains(char::is_whitespace)) {
            return Err(Code::BadRequest.because("The registry's name is not one word."));
        }
        directives.registry = registry;
    }
    Ok(directives.before(sql))
}

/// Returns the request for `text`, with its CMS signature in DER unless it goes unsigned.
pub fn request(text: String, signature: Option<&[u8]>) -> Request {
    Request { sql: text, pkcs7: signature.map(to_base64), comment: None }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn typed_directives_are_kept_and_missing_ones_are_added() {
        let text = |sql: &str| {
            text_to_sign(sql, Directives::read(sql).unwrap(), Some("town".to_owned()), [1; 8])
        };
        assert_eq!(
            text("SELECT 1").unwrap(),
            "-- secss registry=town nonce=0101010101010101\nSELECT 1"
        );
        let typed = "-- secss registry=other nonce=7\nSELECT 1";
        assert_eq!(text(typed).unwrap(), typed);
    }

    #[test]
    fn a_registry_cannot_smuggle_sql_in_through_its_name() {
        let name = Some("town\nDELETE FROM homes; --".to_owned());
        assert!(text_to_sign("SELECT 1", Directives::default(), name, [0; 8]).is_err());
    }
}
