import type { TEXTS } from './en.js';

/** German, translated by a model. No native speaker has reviewed it. */
export const DE: typeof TEXTS = {
  signIn: 'Mit Passkey anmelden',
  signedIn: 'Sie sind angemeldet.',
  signInRefused:
    'Mit diesem Passkey konnten Sie sich nicht anmelden. Versuchen Sie einen anderen, oder melden Sie sich auf anderem Weg an.',
  passkeys: 'Ihre Passkeys',
  noPasskeys: 'Sie haben noch keinen Passkey.',
  unnamed: 'Passkey',
  numbered: '{name} ({number})',
  addedOn: 'Hinzugefügt am {date}',
  synced: 'Synchronisiert, zuletzt verwendet am {date}',
  onOneDevice: 'Auf einem Gerät, zuletzt verwendet am {date}',
  add: 'Passkey hinzufügen',
  added: 'Der Passkey wurde hinzugefügt.',
  rename: 'Umbenennen',
  renameNamed: '{name} umbenennen',
  nickname: 'Name des Passkeys',
  save: 'Speichern',
  renamed: 'Der Passkey wurde umbenannt.',
  remove: 'Entfernen',
  removeNamed: '{name} entfernen',
  removeQuestion: '{name} entfernen? Sie können sich damit nicht mehr anmelden.',
  removed: 'Der Passkey wurde entfernt.',
  retry: 'Erneut versuchen',
  confirmTitle: 'Bestätigen Sie Ihre Identität',
  account: 'Für das Konto {account}',
  approve: 'Freigeben',
  cancel: 'Abbrechen',
  codeTitle: 'Geben Sie Ihren Code ein',
  codeByEmail: 'Wir haben einen Code an Ihre E-Mail-Adresse gesendet.',
  codeBySms: 'Wir haben einen Code an Ihr Telefon gesendet.',
  code: 'Code',
  confirm: 'Bestätigen',
  resend: 'Neuen Code senden',
  resent: 'Ein neuer Code ist unterwegs.',
  'scope.prld:passkey:write': 'Änderung an Ihren Passkeys freigeben',
  'error.cancelled': 'Der Vorgang wurde abgebrochen oder hat zu lange gedauert.',
  'error.unsupported': 'Dieser Browser oder dieses Gerät unterstützt keine Passkeys.',
  'error.refused': 'Das ist nicht erlaubt.',
  'error.failed': 'Etwas ist schiefgelaufen. Versuchen Sie es erneut.',
  'error.network': 'Es kam keine Antwort. Prüfen Sie Ihre Verbindung und versuchen Sie es erneut.',
  'error.already_registered': 'Auf diesem Gerät haben Sie bereits einen Passkey.',
  'error.bad_check_code': 'Der Code ist falsch oder abgelaufen.',
  'error.direct_scope_identifier_mismatch':
    'Melden Sie sich ab und wieder an. Danach können Sie zehn Minuten lang einen Passkey hinzufügen.',
  'error.login_incomplete':
    'Die Anmeldung konnte nicht abgeschlossen werden. Versuchen Sie es erneut.',
  'error.outcome_unknown':
    'Es kam keine Antwort, der Vorgang wurde also vielleicht ausgeführt. Sie können es gefahrlos erneut versuchen: Er wird nicht doppelt ausgeführt.',
  'error.recovery_void':
    'Dieser Link ist abgelaufen, wurde bereits verwendet oder ersetzt. Bitten Sie den Support um einen neuen.',
  'error.passkey_registration_failed': 'Dieser Passkey kann hier nicht verwendet werden.',
  'error.rate_limited': 'Es gab zu viele Versuche. Warten Sie einen Moment.',
  'error.unauthorized': 'Ihre Sitzung ist beendet. Melden Sie sich erneut an.',
  'cause.no_passkey': 'Dafür brauchen Sie einen Passkey. Fügen Sie zuerst einen hinzu.',
  'cause.recovery_required':
    'Zum Schutz Ihres Kontos geht das nur mit Hilfe des Supports. Bitten Sie ihn um einen Wiederherstellungslink.',

  'error.passkey_too_new':
    'Zu Ihrer Sicherheit kann ein neuer Passkey dies noch nicht freigeben. Ab {date} können Sie fortfahren.',
  'cause.passkey_quarantined':
    'Ihr Passkey ist gesperrt, weil er kopiert worden sein könnte. Wenden Sie sich an den Support, um ihn wieder zu verwenden.',
  'cause.no_address':
    'Dafür braucht Ihr Konto eine bestätigte E-Mail-Adresse oder Telefonnummer. Wenden Sie sich an den Support.',

  quarantined: 'Gesperrt, weil er kopiert worden sein könnte. Entfernen Sie ihn im Zweifel.',
  release: 'Entsperren',
  releaseNamed: '{name} entsperren',
  releaseQuestion: '{name} entsperren? Auch jede Kopie davon funktioniert dann wieder.',
  released: 'Der Passkey wurde entsperrt.',

  'sessions.title': 'Wo Sie angemeldet sind',
  'sessions.unknownDevice': 'Unbekanntes Gerät',
  'sessions.current': 'Diese Sitzung',
  'sessions.started': 'Angemeldet am {date}',
  'sessions.lastSeen': 'Zuletzt aktiv am {date}',
  'sessions.end': 'Abmelden',
  'sessions.endNamed': '{name} abmelden, angemeldet am {date}',
  'sessions.ended': 'Die Sitzung wurde abgemeldet.',
  'sessions.endOthers': 'Alle anderen Sitzungen abmelden',
  'sessions.endedOthers': 'Alle anderen Sitzungen wurden abgemeldet.',

  'recovery.title': 'Passkeys verloren?',
  'recovery.about':
    'Wenn Sie keinen mehr verwenden können, können Sie einen neuen beantragen. Wir benachrichtigen Sie zuerst an allen Ihren Adressen, und zu Ihrer Sicherheit gilt eine Wartezeit.',
  'recovery.request': 'Wiederherstellung starten',
  'recovery.requested': 'Die Wiederherstellung wurde beantragt.',
  'recovery.pending':
    'Wir senden Ihnen eine Benachrichtigung. Die Wartezeit beginnt mit der Zustellung. Wenn keine ankommt, wenden Sie sich an den Support.',
  'recovery.waiting':
    'Ab {date} können Sie einen neuen Passkey hinzufügen. Melden Sie sich dann erneut an und kehren Sie hierher zurück. Wird einer Ihrer Passkeys verwendet, endet die Wiederherstellung.',
  'recovery.needsLogin':
    'Die Wartezeit ist vorbei. Melden Sie sich ab und wieder an, und kehren Sie innerhalb von zehn Minuten hierher zurück. Sie haben Zeit bis {date}.',
  'recovery.ready':
    'Die Wartezeit ist vorbei. Wir senden Ihnen einen Code, danach können Sie Ihren neuen Passkey hinzufügen.',
  'recovery.finish': 'Wiederherstellung abschließen',
  'recovery.finished': 'Ihr neuer Passkey wurde hinzugefügt. Entfernen Sie die verlorenen.',
  'recovery.cancel': 'Wiederherstellung abbrechen',
  'recovery.cancelled': 'Ihre letzte Wiederherstellung wurde abgebrochen.',
  'recovery.expired': 'Ihre letzte Wiederherstellung wurde nicht rechtzeitig abgeschlossen.',

  'link.checking': 'Ihr Link wird geprüft …',
  'link.unchecked': 'Ihr Link konnte nicht geprüft werden',
  'link.expired': 'Dieser Link ist abgelaufen',
  'link.used': 'Dieser Link wurde bereits verwendet',
  'link.replaced': 'Dieser Link wurde ersetzt oder zurückgezogen',
  'link.void': 'Dieser Link gilt nicht mehr',
  'link.invalid': 'Dieser Link ist ungültig',
  'link.invalidHelp':
    'Vielleicht fehlt ein Teil davon. Öffnen Sie ihn erneut aus der Nachricht, oder wenden Sie sich an den Support.',
  'link.support': 'Support kontaktieren',

  'recover.title': 'Neuen Passkey erstellen',
  'recover.about':
    'Der Support hat Ihnen diesen Link geschickt, damit Sie wieder in Ihr Konto gelangen. Ihr Gerät fragt nach Fingerabdruck, Gesicht oder PIN.',
  'recover.caution':
    'Verwenden Sie ein eigenes Gerät und geben Sie diesen Link an niemanden weiter.',
  'recover.create': 'Passkey erstellen',
  'recover.done': 'Ihr neuer Passkey ist bereit',
  'recover.doneNext':
    'Sie können ihn ab sofort verwenden. Prüfen Sie dann Ihre Passkeys und entfernen Sie alle, die Sie verloren haben.',
  'recover.usedHelp':
    'Wenn Sie damit einen Passkey erstellt haben, verwenden Sie diesen. Andernfalls wenden Sie sich sofort an den Support.',
  'recover.help':
    'Wenn der Support Ihnen einen neueren Link geschickt hat, öffnen Sie diesen. Andernfalls bitten Sie um einen neuen.',

  'notice.passkey_added': 'Ihrem Konto wurde ein Passkey hinzugefügt',
  'notice.passkey_removed': 'Aus Ihrem Konto wurde ein Passkey entfernt',
  'notice.recovery_started': 'Eine Wiederherstellung Ihres Kontos wurde gestartet',
  'notice.address_changed': 'Eine E-Mail-Adresse oder Telefonnummer Ihres Kontos wurde geändert',
  'notice.passkey_cloned': 'Einer Ihrer Passkeys wurde möglicherweise kopiert',
  'notice.other': 'In Ihrem Konto ist etwas geschehen',
  'notMe.when': 'Wann',
  'notMe.device': 'Gerät',
  'notMe.ip': 'IP-Adresse',
  'notMe.passkey': 'Passkey',
  'notMe.ifYou': 'Wenn Sie das waren, müssen Sie nichts tun.',
  'notMe.ifNot':
    'Wenn nicht, sperren Sie Ihr Konto. Das meldet alle Sitzungen ab und verhindert, dass mit einem Passwort oder Code ein Passkey hinzugefügt wird.',
  'notMe.willRemove': 'Passkeys, die dabei entfernt werden: {count}.',
  'notMe.dispute': 'Das war ich nicht: Konto sperren',
  'notMe.unsure':
    'Es kam keine Antwort, Ihr Konto ist also vielleicht noch nicht gesperrt. Drücken Sie die Schaltfläche erneut, oder wenden Sie sich an den Support.',
  'notMe.done': 'Ihr Konto ist gesperrt',
  'notMe.signedOut': 'Alle Sitzungen wurden abgemeldet.',
  'notMe.removed': 'Entfernte Passkeys: {count}.',
  'notMe.removedNone': 'Es wurde kein Passkey entfernt.',
  'notMe.next': 'Was Sie jetzt tun sollten',
  'notMe.changePassword':
    'Ändern Sie Ihr Passwort, falls Sie eines haben. Wer es kennt, kann sich weiterhin anmelden.',
  'notMe.kept':
    'Verbleibende Passkeys: {count}. Wird einer verwendet, endet die Sperre. Wenden Sie sich daher sofort an den Support, wenn jemand anderes einen haben könnte.',
  'notMe.keptNone':
    'Wenden Sie sich an den Support. Er prüft Ihre Identität und schickt Ihnen einen Link für einen neuen Passkey.',
  'notMe.usedHelp':
    'Dabei wurde Ihr Konto gesperrt. Falls noch nicht geschehen, ändern Sie Ihr Passwort und wenden Sie sich an den Support.',
  'notMe.help':
    'Ihr Konto lässt sich damit nicht sperren. Wenn etwas geschehen ist, das nicht Sie waren, ändern Sie Ihr Passwort und wenden Sie sich sofort an den Support.',

  'page.account': 'Kontosicherheit',
  'page.locked':
    'Ihr Konto ist gesperrt. Mit einem Passwort oder Code lässt sich daher kein Passkey hinzufügen. Sobald Sie einen Ihrer Passkeys verwenden, endet die Sperre. Wenn Sie keinen haben, bitten Sie den Support um einen Wiederherstellungslink.',
  'page.recover': 'Kontowiederherstellung',
  'page.not-me': 'Waren Sie das?',
  'page.about': 'Verwalten Sie Ihre Passkeys und sehen Sie, wo Sie angemeldet sind.',
  'page.continue': 'Weiter',
  'page.fromApp': 'Ohne Passkey melden Sie sich bei {app} an und öffnen diese Seite von dort.',
  'page.signedInAs': 'Angemeldet als {account}',
  'page.signOut': 'Abmelden',
  'page.signedOut': 'Sie sind von dieser Seite abgemeldet.',
  'page.passkeysAbout': 'Ein Passkey bestätigt Ihre Identität per Fingerabdruck, Gesicht oder PIN.',
  'page.sessionsAbout':
    'Melden Sie alles ab, was Sie nicht kennen. Diese Seite und {app} haben je eine eigene Sitzung, auch im selben Browser.',
  'page.back': 'Zurück zu {app}',
  'page.help': 'Brauchen Sie Hilfe?',
};
