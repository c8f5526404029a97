//! The URLs of `--server`, parted from their credentials. No message here repeats a URL.

use anyhow::{Context as _, ensure};
use async_nats::ServerAddr;
use percent_encoding::percent_decode_str;

#[derive(Default)]
pub(super) struct Servers {
    /// Without credentials, as the client library logs them.
    pub addresses: Vec<ServerAddr>,
    /// Those of the first URL that has any. Without a password, the user is a token.
    pub user: Option<String>,
    pub password: Option<String>,
}

impl Servers {
    pub fn parse(urls: &[String]) -> anyhow::Result<Self> {
        let urls: Vec<&str> = urls.iter().map(|url| url.trim()).collect();
        // Part of the secret would be taken for a host, to be looked up and named in errors.
        ensure!(
            !urls.iter().any(|url| is_cut_by_path(url))
                && !urls.windows(2).any(|pair| is_cut_by_comma(pair[0], pair[1])),
            "the credentials in --server are ambiguous; start each URL with nats:// or tls://, and write \
             `,` `/` `?` `#` in a password or token as %2C %2F %3F %23, or use NATS_PASSWORD or NATS_TOKEN"
        );
        let decode = |text: &str| percent_decode_str(text).decode_utf8_lossy().into_owned();
        let mut servers = Self::default();
        for (number, url) in (1..).zip(urls) {
            let not_a_url =
                || format!("--server is not a NATS URL (number {number}); write it as nats://HOST:4222");
            let address = url.parse::<ServerAddr>().ok().with_context(not_a_url)?;
            if servers.user.is_none() && address.has_user_pass() {
                (servers.user, servers.password) =
                    (address.username().map(decode), address.password().map(decode));
            }
            let mut bare = address.into_inner();
            // These fail only for a URL without a host, which has no credentials either.
            let _ = (bare.set_password(None), bare.set_username(""));
            bare.set_query(None);
            servers.addresses.push(ServerAddr::from_url(bare).ok().with_context(not_a_url)?);
        }
        Ok(servers)
    }
}

fn is_cut_by_path(url: &str) -> bool {
    let rest = url.split_once("://").map_or(url, |(_, rest)| rest);
    rest.rsplit_once('@').is_some_and(|(credentials, _)| credentials.contains(['/', '?', '#']))
}

/// Whether two entries of the list look like one URL with a comma in its credentials.
fn is_cut_by_comma(before: &str, after: &str) -> bool {
    let has_port = before.rsplit_once(':').is_some_and(|(_, port)| port.parse::<u16>().is_ok());
    let is_whole = before.contains('@') || (has_port && !before.contains("://"));
    after.contains('@') && !after.contains("://") && !is_whole
}
