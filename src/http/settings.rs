//! Who may connect, and for how long.

use std::fmt;
use std::net::SocketAddr;
use std::num::NonZeroU32;
use std::path::Path;
use std::time::Duration;

use subtle::ConstantTimeEq;

/// A bearer token, which never shows in logs.
#[derive(Clone)]
pub(crate) struct Token(String);

impl Token {
    pub fn new(text: &str) -> Result<Self, String> {
        let text = text.trim();
        if text.is_empty() || !text.bytes().all(|byte| byte.is_ascii_graphic()) {
            return Err("the token must be one word of printable ASCII; try `openssl rand -hex 32`".into());
        }
        Ok(Self(text.into()))
    }

    pub fn read(path: &Path) -> Result<Self, String> {
        let text = std::fs::read_to_string(path).map_err(|error| error.to_string());
        text.and_then(|text| Self::new(&text))
            .map_err(|error| format!("token file {}: {error}", path.display()))
    }

    pub fn is(&self, offered: &str) -> bool {
        self.0.as_bytes().ct_eq(offered.as_bytes()).into()
    }

    /// Whether the credentials are `Bearer` and this token.
    pub fn is_borne_by(&self, credentials: &str) -> bool {
        let parts = credentials.trim().split_once(' ');
        parts.is_some_and(|(scheme, token)| scheme.eq_ignore_ascii_case("bearer") && self.is(token.trim()))
    }
}

impl fmt::Debug for Token {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("Token(..)")
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Settings {
    pub token: Option<Token>,
    /// Waives the token that an address other than loopback needs.
    pub no_auth: bool,
    pub allowed_origins: Vec<String>,
    pub allowed_hosts: Vec<String>,
    pub max_connections: NonZeroU32,
    /// How long a peer may keep us waiting for a request, or for room to write.
    pub connection_timeout: Duration,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            token: None,
            no_auth: false,
            allowed_origins: Vec::new(),
            allowed_hosts: Vec::new(),
            max_connections: const { NonZeroU32::new(1000).unwrap() },
            connection_timeout: Duration::from_secs(60),
        }
    }
}

impl Settings {
    /// Refuses an address that other machines can reach, unless there is a token or a waiver.
    pub fn check(&self, address: SocketAddr) -> Result<(), String> {
        if !is_loopback(address) && self.token.is_none() && !self.no_auth {
            return Err(format!(
                "other machines can reach {address}; set a token with --token-file or SHAPESTREAM_TOKEN, \
                 or waive it with --no-auth"
            ));
        }
        if self.connection_timeout.is_zero() {
            return Err("a connection timeout of zero would refuse everyone; give one such as 60s".into());
        }
        let is_origin = |text: &str| text.split_once("://").is_some_and(|(_, host)| !host.contains('/'));
        match self.allowed_origins.iter().find(|origin| !is_origin(origin)) {
            Some(origin) => Err(format!("{origin:?} is not an origin; write it as https://host[:port]")),
            None => Ok(()),
        }
    }
}

pub(super) fn is_loopback(address: SocketAddr) -> bool {
    address.ip().to_canonical().is_loopback()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_loopback_is_open_by_default() {
        let open = Settings::default();
        let waived = Settings { no_auth: true, ..Settings::default() };
        let locked = Settings { token: Token::new("secret").ok(), ..Settings::default() };
        for (address, is_local) in [
            ("127.0.0.1:1", true),
            ("[::1]:1", true),
            ("[::ffff:127.0.0.1]:1", true),
            ("0.0.0.0:1", false),
            ("[::]:1", false),
            ("192.0.2.1:1", false),
        ] {
            let address = address.parse().unwrap();
            assert_eq!(open.check(address).is_ok(), is_local, "{address}");
            assert!(waived.check(address).is_ok() && locked.check(address).is_ok());
        }
    }
}
