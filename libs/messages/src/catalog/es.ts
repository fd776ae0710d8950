import type { Catalog } from './en.js';

/** Spanish. Translated by a model, and not reviewed by a native speaker. */
export const es: Catalog = {
  'code.subject': 'Su código para {app}',
  'code.mail': 'Su código es {code}',
  'code.sms': '{code} es su código para {app}.',
  'code.warning': 'No lo comparta.',
  'code.login': 'Sirve para iniciar sesión.',
  'code.step_up': 'Autoriza una operación en su cuenta.',
  'code.passkey': 'Permite añadir o cambiar una llave de acceso.',
  'code.add_address': 'Añade este dato de contacto a una cuenta.',
  'code.unasked': 'Si no lo ha solicitado, ignore este mensaje.',
  'code.unasked_step_up':
    'Si no lo ha solicitado, puede que otra persona haya entrado en su cuenta.',
  'metadata.amount': 'Importe',
  'metadata.currency': 'Moneda',
  'metadata.payee': 'Beneficiario',

  'notice.subject': '{app}: {title}',
  'notice.passkey_added.title': 'Se añadió una llave de acceso',
  'notice.passkey_added.body':
    'Se añadió una llave de acceso a su cuenta de {app}. Quien la tenga puede iniciar sesión en su nombre.',
  'notice.passkey_removed.title': 'Se eliminó una llave de acceso',
  'notice.passkey_removed.body':
    'Se eliminó una llave de acceso de su cuenta de {app} y ya no funciona.',
  'notice.recovery_by_desk.title': 'Asistencia inició una recuperación',
  'notice.recovery_by_desk.body':
    'El servicio de asistencia emitió un enlace que permite añadir una nueva llave de acceso a su cuenta de {app}.',
  'notice.recovery_requested.title': 'Se solicitó una recuperación',
  'notice.recovery_requested.body':
    'Alguien que inició sesión en su cuenta de {app} dice haber perdido todas sus llaves de acceso. Tras una espera, podrá añadir una nueva. Si usa cualquiera de sus llaves de acceso, la solicitud se cancela.',
  'notice.address_added.title': 'Se añadió un dato de contacto',
  'notice.address_added.body':
    'Se añadió un correo electrónico o un número de teléfono a su cuenta de {app}.',
  'notice.address_removed.title': 'Se eliminó un dato de contacto',
  'notice.address_removed.body':
    'Se eliminó un correo electrónico o un número de teléfono de su cuenta de {app}.',
  'notice.address_changed.title': 'Se cambió un dato de contacto',
  'notice.address_changed.body':
    'Se cambió un correo electrónico o un número de teléfono de su cuenta de {app}.',
  'notice.passkey_cloned.title': 'Posible copia de una llave de acceso',
  'notice.passkey_cloned.body':
    'Parece que se usó una copia de una de sus llaves de acceso de {app}. El intento se rechazó, pero la llave sigue funcionando. Conviene que la sustituya. Elimine cualquier llave de acceso que no reconozca.',
  'notice.passkey_quarantined.title': 'Se bloqueó una llave de acceso',
  'notice.passkey_quarantined.body':
    'Parece que se usó una copia de una de sus llaves de acceso de {app}. La llave está bloqueada y sus sesiones se cerraron. El servicio de asistencia u otra de sus llaves de acceso puede desbloquearla. Elimine cualquier llave de acceso que no reconozca.',
  'notice.locked_down.title': 'Se bloqueó su cuenta',
  'notice.locked_down.body':
    'Su cuenta de {app} se bloqueó para protegerla y se cerraron todas sus sesiones. Para desbloquearla, use una llave de acceso que aún tenga o pida una recuperación al servicio de asistencia.',

  'notice.time': 'Fecha',
  'notice.device': 'Dispositivo',
  'notice.device_name': '{browser} en {system}',
  'notice.passkey': 'Llave de acceso',
  'notice.wait': 'Espera',
  'notice.if_you': 'Si fue usted, no tiene que hacer nada.',
  'notice.if_you_asked':
    'Si fue usted, vuelva a iniciar sesión cuando termine la espera y complete la recuperación en un plazo de siete días.',
  'notice.lock':
    'Bloquee su cuenta ahora. El enlace es válido hasta siete días y nunca pide una contraseña.',
  'notice.button': 'No fui yo',
  'notice.not_you': '¿No fue usted?',

  more: 'y {count} más',
  'help.link': 'Ayuda: {url}',
  'help.contact': 'Contacte con asistencia.',
};
