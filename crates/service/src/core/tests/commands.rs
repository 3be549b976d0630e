//! What each command answers. irctest covers the specifications; these run with every build.

use super::*;

/// Each step is who sends what, and then who must or (after a `!`) must not be sent what.
fn play(sim: &mut Sim, steps: &[(ConnId, &str, ConnId, &str)]) {
    for &(sender, lines, receiver, expected) in steps {
        sim.received.clear();
        sim.send(sender, lines);
        sim.store();
        let told = sim.read(receiver);
        let holds = match expected.strip_prefix('!') {
            Some(unwanted) => !told.contains(unwanted),
            None => told.contains(expected),
        };
        assert!(holds, "after {lines:?}, expected {expected:?} of {told:?}");
    }
}

#[test]
fn each_barrier_keeps_a_joiner_out_until_it_is_lifted() {
    let mut sim = Sim::new(|_| {});
    let [ann, bob] = sim.guests(["ann", "bob"]);
    play(
        &mut sim,
        &[
            (ann, "JOIN #c\nMODE #c +k sesame", ann, "MODE #c +k sesame"),
            (bob, "JOIN #c", bob, " 475 "),
            (bob, "MODE #c", bob, "!sesame"),
            (bob, "JOIN #c sesame\nPART #c", ann, "JOIN #c"),
            (ann, "MODE #c -k+l * 1", ann, "-k+l * 1"),
            (bob, "JOIN #c", bob, " 471 "),
            (ann, "MODE #c -l+ib bob", ann, "+ib bob!*@*"),
            (bob, "JOIN #c", bob, " 474 "),
            (ann, "MODE #c +e bob", ann, "+e bob!*@*"),
            (bob, "JOIN #c", bob, " 473 "),
            (ann, "INVITE bob #c", bob, "INVITE bob #c"),
            (bob, "JOIN #c", bob, " 366 "),
            (bob, "KICK #c ann", bob, " 482 "),
            (ann, "KICK #c bob :out", bob, "KICK #c bob :out"),
            (bob, "JOIN #c", bob, " 473 "),
        ],
    );
}

#[test]
fn a_mute_takes_a_workers_voice_and_holds_across_a_rejoin() {
    let mut sim = Sim::new(|_| {});
    sim.register("bob", false);
    let [ann] = sim.guests(["ann"]);
    let bob = sim.log_in("bob");
    play(
        &mut sim,
        &[
            (ann, "JOIN #c", ann, "@ann"),
            (bob, "JOIN #c", ann, "MODE #c +v bob"),
            (ann, "MODE #c +b m:R:bob", ann, "MODE #c +b-v m:R:bob bob"),
            (bob, "PRIVMSG #c :hi", bob, " 404 "),
            (bob, "PART #c\nJOIN #c\nPRIVMSG #c :hi", ann, "!PRIVMSG"),
            (ann, "MODE #c -b m:R:bob", ann, "-b"),
            (bob, "PRIVMSG #c :hi", ann, "PRIVMSG #c :hi"),
        ],
    );
}

#[test]
fn people_can_be_asked_about_and_watched() {
    let mut sim = Sim::new(|_| {});
    let [ann, bob] = sim.guests(["ann", "bob"]);
    play(
        &mut sim,
        &[
            (ann, "CAP REQ :away-notify setname\nMONITOR + cy", ann, " 731 ann :cy"),
            (bob, "AWAY :lunch", ann, "AWAY :lunch"),
            (ann, "PRIVMSG bob :hi", ann, " 301 ann bob :lunch"),
            (bob, "SETNAME :Bob B", ann, "SETNAME :Bob B"),
            (ann, "WHO bob %nfr", ann, " 354 ann bob G :Bob B"),
            (bob, "JOIN #s\nMODE #s +s", bob, "+s"),
            (ann, "WHOIS bob\nLIST", ann, "!#s"),
            (bob, "NICK cy", ann, " 730 ann :cy!"),
            (ann, "WHOWAS bob", ann, " 314 ann bob "),
            (ann, "NAMES #general,#s", ann, " 366 ann #general,#s "),
            (ann, "KILL cy :no", ann, " 481 "),
        ],
    );
}

#[test]
fn a_guest_may_log_in_later_but_only_once() {
    let mut sim = Sim::new(|_| {});
    sim.register("bob", false);
    let [ann, guest] = sim.guests(["ann", "guest"]);
    let login = |password: &str| sasl("bob", &Secret::new(password));
    play(
        &mut sim,
        &[
            (ann, "CAP REQ :account-notify account-tag", ann, "ACK"),
            (guest, &format!("CAP REQ sasl\n{}", login("wrong")), guest, " 904 "),
            (guest, &login(token("bob").expose()), ann, ":guest!~u@127.0.0.1 ACCOUNT bob"),
            (guest, "PRIVMSG #general :hi", ann, "@account=bob "),
            (guest, "AUTHENTICATE PLAIN", guest, " 907 "),
        ],
    );
}

#[test]
fn a_multiline_message_keeps_its_senders_lines_and_label() {
    let mut sim = Sim::new(|_| {});
    let [ann, bob] = sim.guests(["ann", "bob"]);
    sim.ask(ann, "CAP REQ :batch draft/multiline echo-message labeled-response");
    let echo = sim.ask(
        ann,
        "@label=7 BATCH +b draft/multiline #general\n@batch=b PRIVMSG #general :one\n\
         @batch=b PRIVMSG #general :two \n@batch=b;draft/multiline-concat PRIVMSG #general :three\n\
         BATCH -b",
    );
    assert!(echo.starts_with("@label=7 ") && echo.matches("multiline-concat").count() == 1);
    let told = sim.read(bob);
    let texts = told.lines().map(|line| line.rsplit_once(':').unwrap().1);
    assert_eq!(texts.collect::<Vec<_>>(), ["one", "two ", "three"]);
}

#[test]
fn only_programs_have_the_bot_tag_and_once() {
    let mut sim = Sim::new(|_| {});
    sim.register("bob", false);
    let [ann, cy] = sim.guests(["ann", "cy"]);
    let bob = sim.log_in("bob");
    play(
        &mut sim,
        &[
            (ann, "CAP REQ message-tags", ann, "ACK"),
            (bob, "PRIVMSG ann :hi", ann, ";bot :bob"),
            (bob, "PRIVMSG ann :hi", ann, "!bot;bot"),
            (bob, "@+a TAGMSG ann", ann, ";+a;bot :bob"),
            (cy, "PRIVMSG ann :hi", ann, "!bot"),
            (cy, "MODE cy +B\nPRIVMSG ann :hi", ann, ";bot :cy"),
        ],
    );
}

#[test]
fn latin_1_is_converted_or_with_utf8_only_refused() {
    for (utf8_only, expected) in [(false, ":café"), (true, "FAIL PRIVMSG INVALID_UTF8")] {
        let mut sim = Sim::new(|settings| settings.utf8_only = utf8_only);
        let [ann] = sim.guests(["ann"]);
        sim.input(ann, Input::Received(b"PRIVMSG ann :caf\xe9\n".into()));
        sim.store();
        assert_eq!(sim.read(ann).matches(expected).count(), 1);
    }
}

#[test]
fn a_new_connection_gets_the_accounts_read_markers() {
    let mut sim = Sim::new(|settings| settings.open = false);
    sim.register("ann", false);
    let phone = sim.log_in("ann");
    let time = "timestamp=2026-01-01T00:00:00.000Z";
    sim.ask(phone, &format!("MARKREAD bob {time}\nMARKREAD #general {time}"));
    let laptop = sim.connect();
    let login = format!("PASS :ann:{}\nNICK ann\nUSER u 0 * :u", token("ann").expose());
    let told = sim.ask(laptop, &format!("CAP REQ draft/read-marker\n{login}\nCAP END"));
    assert_eq!(told.matches(time).count(), 2, "{told}");
}
