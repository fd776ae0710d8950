import type { Catalog } from './en.js';

/** Portuguese, as written in Brazil. Translated by a model, and not reviewed by a native speaker. */
export const pt: Catalog = {
  'code.subject': 'Seu código para {app}',
  'code.mail': 'Seu código é {code}',
  'code.sms': '{code} é seu código para {app}.',
  'code.warning': 'Não o compartilhe.',
  'code.login': 'Ele serve para entrar na conta.',
  'code.step_up': 'Ele autoriza uma operação na sua conta.',
  'code.passkey': 'Ele permite adicionar ou alterar uma chave de acesso.',
  'code.add_address': 'Ele adiciona este contato a uma conta.',
  'code.unasked': 'Se você não o solicitou, ignore esta mensagem.',
  'code.unasked_step_up': 'Se você não o solicitou, outra pessoa pode estar conectada à sua conta.',
  'metadata.amount': 'Valor',
  'metadata.currency': 'Moeda',
  'metadata.payee': 'Beneficiário',

  'notice.subject': '{app}: {title}',
  'notice.passkey_added.title': 'Uma chave de acesso foi adicionada',
  'notice.passkey_added.body':
    'Uma chave de acesso foi adicionada à sua conta {app}. Quem a tiver pode entrar em seu nome.',
  'notice.passkey_removed.title': 'Uma chave de acesso foi removida',
  'notice.passkey_removed.body':
    'Uma chave de acesso foi removida da sua conta {app} e não funciona mais.',
  'notice.recovery_by_desk.title': 'O suporte iniciou uma recuperação',
  'notice.recovery_by_desk.body':
    'O suporte emitiu um link que permite adicionar uma nova chave de acesso à sua conta {app}.',
  'notice.recovery_requested.title': 'Uma recuperação foi solicitada',
  'notice.recovery_requested.body':
    'Alguém conectado à sua conta {app} diz ter perdido todas as chaves de acesso. Após uma espera, essa pessoa poderá adicionar uma nova. Usar qualquer uma das suas chaves de acesso cancela a solicitação.',
  'notice.address_added.title': 'Um contato foi adicionado',
  'notice.address_added.body': 'Um e-mail ou número de telefone foi adicionado à sua conta {app}.',
  'notice.address_removed.title': 'Um contato foi removido',
  'notice.address_removed.body': 'Um e-mail ou número de telefone foi removido da sua conta {app}.',
  'notice.address_changed.title': 'Um contato foi alterado',
  'notice.address_changed.body': 'Um e-mail ou número de telefone da sua conta {app} foi alterado.',
  'notice.passkey_cloned.title': 'Possível cópia de uma chave de acesso',
  'notice.passkey_cloned.body':
    'Parece que uma cópia de uma das suas chaves de acesso {app} foi usada. A tentativa foi recusada, mas a chave continua funcionando. Considere substituí-la. Remova qualquer chave de acesso que você não reconheça.',
  'notice.passkey_quarantined.title': 'Uma chave de acesso foi bloqueada',
  'notice.passkey_quarantined.body':
    'Parece que uma cópia de uma das suas chaves de acesso {app} foi usada. A chave está bloqueada e as sessões dela foram encerradas. O suporte ou outra das suas chaves de acesso pode liberá-la. Remova qualquer chave de acesso que você não reconheça.',
  'notice.locked_down.title': 'Sua conta foi bloqueada',
  'notice.locked_down.body':
    'Sua conta {app} foi bloqueada por proteção, e todas as sessões foram encerradas. Para desbloqueá-la, use uma chave de acesso que você ainda tenha ou peça uma recuperação ao suporte.',

  'notice.time': 'Data',
  'notice.device': 'Dispositivo',
  'notice.device_name': '{browser} no {system}',
  'notice.passkey': 'Chave de acesso',
  'notice.wait': 'Espera',
  'notice.if_you': 'Se foi você, não é preciso fazer nada.',
  'notice.if_you_asked':
    'Se foi você, entre novamente quando a espera terminar e conclua a recuperação em até sete dias.',
  'notice.lock': 'Bloqueie sua conta agora. O link vale por até sete dias e nunca pede uma senha.',
  'notice.button': 'Não fui eu',
  'notice.not_you': 'Não foi você?',

  more: 'e mais {count}',
  'help.link': 'Ajuda: {url}',
  'help.contact': 'Fale com o suporte.',
};
