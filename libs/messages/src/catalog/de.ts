import type { Catalog } from './en.js';

/** German. Translated by a model, and not reviewed by a native speaker. */
export const de: Catalog = {
  'code.subject': 'Ihr Code für {app}',
  'code.mail': 'Ihr Code lautet {code}',
  'code.sms': '{code} ist Ihr Code für {app}.',
  'code.warning': 'Geben Sie ihn nicht weiter.',
  'code.login': 'Er dient zur Anmeldung.',
  'code.step_up': 'Er gibt einen Vorgang in Ihrem Konto frei.',
  'code.passkey': 'Damit kann jemand einen Passkey hinzufügen oder ändern.',
  'code.add_address': 'Er fügt diese Adresse einem Konto hinzu.',
  'code.unasked': 'Wenn Sie ihn nicht angefordert haben, ignorieren Sie diese Nachricht.',
  'code.unasked_step_up':
    'Wenn Sie ihn nicht angefordert haben, ist möglicherweise jemand anderes in Ihrem Konto angemeldet.',
  'metadata.amount': 'Betrag',
  'metadata.currency': 'Währung',
  'metadata.payee': 'Empfänger',

  'notice.subject': '{app}: {title}',
  'notice.passkey_added.title': 'Ein Passkey wurde hinzugefügt',
  'notice.passkey_added.body':
    'Ihrem Konto bei {app} wurde ein Passkey hinzugefügt. Wer ihn besitzt, kann sich in Ihrem Namen anmelden.',
  'notice.passkey_removed.title': 'Ein Passkey wurde entfernt',
  'notice.passkey_removed.body':
    'Aus Ihrem Konto bei {app} wurde ein Passkey entfernt. Er funktioniert nicht mehr.',
  'notice.recovery_by_desk.title': 'Der Support hat eine Wiederherstellung gestartet',
  'notice.recovery_by_desk.body':
    'Der Support hat einen Link ausgestellt, mit dem sich Ihrem Konto bei {app} ein neuer Passkey hinzufügen lässt.',
  'notice.recovery_requested.title': 'Eine Wiederherstellung wurde beantragt',
  'notice.recovery_requested.body':
    'Jemand, der in Ihrem Konto bei {app} angemeldet ist, gibt an, alle Passkeys verloren zu haben. Nach einer Wartezeit kann diese Person einen neuen hinzufügen. Sobald Sie einen Ihrer Passkeys verwenden, wird das abgebrochen.',
  'notice.address_added.title': 'Eine Adresse wurde hinzugefügt',
  'notice.address_added.body':
    'Ihrem Konto bei {app} wurde eine E-Mail-Adresse oder Telefonnummer hinzugefügt.',
  'notice.address_removed.title': 'Eine Adresse wurde entfernt',
  'notice.address_removed.body':
    'Aus Ihrem Konto bei {app} wurde eine E-Mail-Adresse oder Telefonnummer entfernt.',
  'notice.address_changed.title': 'Eine Adresse wurde geändert',
  'notice.address_changed.body':
    'Eine E-Mail-Adresse oder Telefonnummer Ihres Kontos bei {app} wurde geändert.',
  'notice.passkey_cloned.title': 'Ein Passkey wurde möglicherweise kopiert',
  'notice.passkey_cloned.body':
    'Offenbar wurde eine Kopie eines Ihrer Passkeys für {app} verwendet. Der Versuch wurde abgelehnt, aber der Passkey funktioniert weiterhin. Sie sollten ihn ersetzen. Entfernen Sie alle Passkeys, die Sie nicht kennen.',
  'notice.passkey_quarantined.title': 'Ein Passkey wurde gesperrt',
  'notice.passkey_quarantined.body':
    'Offenbar wurde eine Kopie eines Ihrer Passkeys für {app} verwendet. Der Passkey ist gesperrt, und seine Sitzungen sind beendet. Der Support oder ein anderer Ihrer Passkeys kann ihn wieder freigeben. Entfernen Sie alle Passkeys, die Sie nicht kennen.',
  'notice.locked_down.title': 'Ihr Konto wurde gesperrt',
  'notice.locked_down.body':
    'Ihr Konto bei {app} wurde zu seinem Schutz gesperrt, und alle Sitzungen sind beendet. Um es zu entsperren, verwenden Sie einen Passkey, den Sie noch haben, oder bitten Sie den Support um eine Wiederherstellung.',

  'notice.time': 'Zeit',
  'notice.device': 'Gerät',
  'notice.device_name': '{browser} unter {system}',
  'notice.passkey': 'Passkey',
  'notice.wait': 'Wartezeit',
  'notice.if_you': 'Wenn Sie das waren, müssen Sie nichts tun.',
  'notice.if_you_asked':
    'Wenn Sie das waren, melden Sie sich nach der Wartezeit erneut an und schließen Sie die Wiederherstellung innerhalb von sieben Tagen ab.',
  'notice.lock':
    'Sperren Sie jetzt Ihr Konto. Der Link gilt bis zu sieben Tage und fragt nie nach einem Passwort.',
  'notice.button': 'Das war ich nicht',
  'notice.not_you': 'Waren Sie das nicht?',

  more: 'und {count} weitere',
  'help.link': 'Hilfe: {url}',
  'help.contact': 'Wenden Sie sich an den Support.',
};
