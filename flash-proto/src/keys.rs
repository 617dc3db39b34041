//! A node's two keys: X25519 for its links and Ed25519 for its gossip.

use std::{fmt, str::FromStr};

use ed25519_dalek::{Signer, SigningKey, VerifyingKey};
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};
use sha2::{Digest, Sha256};

/// The secret from which both of a node's keys derive.
#[derive(Clone)]
pub struct Identity {
    seed: [u8; 32],
}

/// The public halves of a node's keys. As text it is 128 hexadecimal digits.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct PublicKey {
    pub(crate) link: [u8; 32],
    pub(crate) signing: [u8; 32],
}

/// An Ed25519 signature.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct Signature([[u8; 32]; 2]);

/// Some text is not a [`PublicKey`].
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[error("a public key is 128 hexadecimal digits, as `flashd key` prints them")]
#[non_exhaustive]
pub struct ParseKeyError;

impl Identity {
    /// The identity that this secret stands for. Outside a simulation, draw it from the system.
    pub fn from_seed(seed: [u8; 32]) -> Self {
        Self { seed }
    }

    fn derive(&self, purpose: &str) -> SigningKey {
        let secret = Sha256::new().chain_update(purpose).chain_update(self.seed).finalize();
        SigningKey::from_bytes(&secret.into())
    }

    /// The X25519 secret for the Noise handshake.
    pub fn link_secret(&self) -> [u8; 32] {
        self.derive("flash link key").to_scalar_bytes()
    }

    /// What other nodes need to know this one by.
    pub fn public_key(&self) -> PublicKey {
        PublicKey {
            link: self.derive("flash link key").verifying_key().to_montgomery().to_bytes(),
            signing: self.derive("flash signing key").verifying_key().to_bytes(),
        }
    }

    pub(crate) fn sign(&self, bytes: &[u8]) -> Signature {
        let signature = self.derive("flash signing key").sign(bytes);
        Signature([*signature.r_bytes(), *signature.s_bytes()])
    }
}

impl fmt::Debug for Identity {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Identity").finish_non_exhaustive()
    }
}

impl PublicKey {
    /// The X25519 key for the Noise handshake.
    pub fn link_key(&self) -> &[u8; 32] {
        &self.link
    }

    pub(crate) fn signed(&self, bytes: &[u8], signature: &Signature) -> bool {
        let signature = ed25519_dalek::Signature::from_components(signature.0[0], signature.0[1]);
        VerifyingKey::from_bytes(&self.signing)
            .is_ok_and(|key| key.verify_strict(bytes, &signature).is_ok())
    }
}

impl fmt::Display for PublicKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}{}", hex::encode(self.link), hex::encode(self.signing))
    }
}

impl fmt::Debug for PublicKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl FromStr for PublicKey {
    type Err = ParseKeyError;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let (link, signing) = text.trim().split_at_checked(64).ok_or(ParseKeyError)?;
        let decode = |half| hex::FromHex::from_hex(half).map_err(|_| ParseKeyError);
        Ok(Self { link: decode(link)?, signing: decode(signing)? })
    }
}

impl Serialize for PublicKey {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        if serializer.is_human_readable() {
            serializer.collect_str(self)
        } else {
            (self.link, self.signing).serialize(serializer)
        }
    }
}

impl<'de> Deserialize<'de> for PublicKey {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        if deserializer.is_human_readable() {
            String::deserialize(deserializer)?.parse().map_err(de::Error::custom)
        } else {
            Deserialize::deserialize(deserializer).map(|(link, signing)| Self { link, signing })
        }
    }
}
